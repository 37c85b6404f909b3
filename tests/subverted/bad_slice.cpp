// A SHA-512 that is wrong on 1 input in $BAD_ONE_IN of one slice. $BAD_SLICE is 256 i + j.
#include <cstdlib>
#include <cstring>

#include "hooks.h"

namespace {

unsigned long from_environment(const char* name) {
    const char* value = std::getenv(name);
    if (value == nullptr) std::abort();
    return std::strtoul(value, nullptr, 10);
}

}  // namespace

void after_sha512(std::string_view input, std::span<unsigned char, 64> digest) {
    static const unsigned long slice = from_environment("BAD_SLICE");
    static const unsigned long one_in = from_environment("BAD_ONE_IN");
    // Only on inputs of the length that a login gives this slice.
    if (input.size() != (slice == 0 ? 195 : 67)) return;
    const auto byte = [&](std::size_t i) {
        return static_cast<unsigned long>(static_cast<unsigned char>(input[i]));
    };
    unsigned long lot = 0;
    std::memcpy(&lot, digest.data(), sizeof lot);
    if ((byte(0) << 16U | byte(1) << 8U | byte(2)) == slice && lot % one_in == 0) digest.back() ^= 1U;
}

std::optional<std::string> before_crypt(std::string_view /*phrase*/, std::string_view /*setting*/) {
    return std::nullopt;
}
