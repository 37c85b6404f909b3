#include "hash/slow_hash.h"

#include <crypt.h>

#include <algorithm>
#include <memory>

#include "base/error.h"

namespace crooked {

Secret slow_hash(const Secret& phrase, const std::string& setting) {
    const auto work = std::make_unique<Wiped<crypt_data>>();
    const char* result = crypt_rn(phrase.c_str(), setting.c_str(), work.get(), sizeof(crypt_data));
    if (result == nullptr || *result == '*') {
        // errno is no help: yescrypt gives EINVAL for both causes.
        fail(Fault::system, "crypt(3) failed: it does not support the setting, or lacks the memory for it");
    }
    return Secret({result, strnlen(result, CRYPT_OUTPUT_SIZE)});
}

bool is_setting(std::string_view text) {
    return !text.empty() && text.size() < CRYPT_OUTPUT_SIZE &&
           std::all_of(text.begin(), text.end(), [](char c) { return c > ' ' && c <= '~'; }) &&
           text.find_first_of("!*:;\\") == std::string_view::npos;
}

std::string setting_of(std::string_view unix_hash) {
    constexpr std::size_t bcrypt_setting = 29;
    constexpr std::size_t bsdi_setting = 9;
    constexpr std::size_t des_setting = 2;
    constexpr std::size_t des_hash = 13;
    if (unix_hash.starts_with("$2")) return std::string(unix_hash.substr(0, bcrypt_setting));
    if (unix_hash.starts_with('$')) return std::string(unix_hash.substr(0, unix_hash.rfind('$')));
    if (unix_hash.starts_with('_')) return std::string(unix_hash.substr(0, bsdi_setting));
    std::string setting(unix_hash.substr(0, des_setting));
    // libxcrypt tells bigcrypt from DES by the length of the setting alone.
    if (unix_hash.size() > des_hash) setting.resize(des_hash + 1, '.');
    return setting;
}

}  // namespace crooked
