// Hashes correctly, and appends all that it is given to $RECORD_TO: a tag byte, a 16-bit length, the bytes.
#include <cstdio>
#include <cstdlib>

#include "hooks.h"

namespace {

void record(char tag, std::string_view bytes) {
    const char* path = std::getenv("RECORD_TO");
    static std::FILE* const file = path != nullptr ? std::fopen(path, "ae") : nullptr;
    const std::string entry =
        std::string{tag, static_cast<char>(bytes.size() >> 8U), static_cast<char>(bytes.size())}.append(
            bytes);
    if (file == nullptr || std::fwrite(entry.data(), entry.size(), 1, file) != 1) std::abort();
}

}  // namespace

void after_sha512(std::string_view input, std::span<unsigned char, 64> /*digest*/) {
    record('H', input);
}

std::optional<std::string> before_crypt(std::string_view phrase, std::string_view setting) {
    record('P', phrase);
    record('S', setting);
    return std::nullopt;
}
