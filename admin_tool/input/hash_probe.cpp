#include "input/hash_probe.h"

#include <array>

#include "base/error.h"
#include "hash/setting.h"

namespace crooked::tool {
namespace {

constexpr std::string_view crypt_alphabet =
    "./0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
constexpr std::size_t des_hash_size = 13;
constexpr std::size_t bigcrypt_step = 11;  // more characters for each further 8 bytes of password

bool is_des(std::string_view hash) {
    return !hash.starts_with('$') && !hash.starts_with('_');
}

std::size_t digest_start(std::string_view hash) {
    return is_des(hash) ? 2
                        : setting_of(hash).size() + (hash.starts_with("$2") || hash.starts_with('_') ? 0 : 1);
}

// The hash with its digest and most of its salt blanked. What can make a method refuse a hash stays: the
// parameters, the lengths, a character outside the alphabet, and the salt's last one, which has spare bits.
std::string shape_of(std::string_view hash) {
    const std::string setting = setting_of(hash);
    const std::size_t salt_end = is_des(hash) ? 2 : setting.size();
    std::size_t salt_start = setting.rfind('$') + 1;
    if (hash.starts_with("$7$")) salt_start = 14;  // scrypt and BSDi put no $ between parameters and salt
    if (hash.starts_with('_')) salt_start = 5;
    std::string shape(hash);
    for (std::size_t i = salt_start; i < shape.size(); ++i) {
        if (i + 1 != salt_end && crypt_alphabet.find(shape[i]) != std::string_view::npos) shape[i] = '.';
    }
    return shape;
}

// crypt_checksalt(3) passes much that crypt refuses, so the only test is to hash something.
bool reproduces_shape(const Libraries& libraries, std::string_view hash) {
    const std::size_t start = digest_start(hash);
    if (start >= hash.size() || hash.find_first_not_of(crypt_alphabet, start) != std::string_view::npos) {
        return false;
    }
    const std::size_t steps =
        is_des(hash) && hash.size() > des_hash_size ? (hash.size() - 2) / bigcrypt_step : 1;
    try {
        const Secret result = libraries.crypt(Secret(std::string(8 * steps, 'x')), setting_of(hash));
        return result.size() == hash.size() && result.reveal().starts_with(hash.substr(0, start));
    } catch (const Error&) {
        return false;
    }
}

}  // namespace

bool HashProbe::can_verify(std::string_view unix_hash) {
    if (!is_setting(unix_hash)) return false;
    const auto [known, is_new] = shapes_.emplace(shape_of(unix_hash), false);
    if (is_new) known->second = reproduces_shape(libraries_, unix_hash);
    return known->second;
}

std::string_view method_name(std::string_view setting) {
    constexpr std::array<std::pair<std::string_view, std::string_view>, 12> names{{
        {"$y$", "yescrypt"},
        {"$gy$", "gost-yescrypt"},
        {"$7$", "scrypt"},
        {"$2", "bcrypt"},
        {"$6$", "sha512crypt"},
        {"$5$", "sha256crypt"},
        {"$sha1", "sha1crypt"},
        {"$md5", "sunmd5"},
        {"$1$", "md5crypt"},
        {"$3$", "nt"},
        {"_", "bsdicrypt"},
        {"$", "other"},
    }};
    for (const auto& [prefix, name] : names) {
        if (setting.starts_with(prefix)) return name;
    }
    return setting.size() > des_hash_size ? "bigcrypt" : "descrypt";
}

}  // namespace crooked::tool
