// This file holds the table of crypt(3)'s formats, extracts the setting of a hash, and estimates its cost.

#include "hash/setting.h"

#include <algorithm>
#include <cmath>

namespace crooked {
namespace {

constexpr std::size_t des_hash_size = 13;

// The first prefix that fits counts.
constexpr std::array<HashFormat, 14> hash_formats{{
    {"$y$", "yescrypt"},
    {"$gy$", "gost-yescrypt"},
    {"$7$", "scrypt", SIZE_MAX, false, 14},
    {"$2x$", "bcrypt", 72, true, 0, 29},  // a byte with its eighth bit set wipes out up to three before it
    {"$2", "bcrypt", 72, false, 0, 29},
    {"$6$", "sha512crypt"},
    {"$5$", "sha256crypt"},
    {"$sha1", "sha1crypt"},
    {"$md5", "sunmd5"},
    {"$1$", "md5crypt"},
    {"$3$", "nt", 128},  // only the later releases of libxcrypt read further
    {"$", "other"},
    {"_", "bsdicrypt", SIZE_MAX, true, 5, 9},
    {"", "descrypt", 8, true, 0, 2},
}};
// libxcrypt tells bigcrypt from DES by the length of the setting alone.
constexpr HashFormat bigcrypt{"", "bigcrypt", 128, true, 0, 2};

// Reads a number in crypt's base 64, in which the least significant digit comes first.
double number_at(std::string_view text, std::size_t start, std::size_t digits) {
    double number = 0;
    for (std::size_t i = std::min(start + digits, text.size()); i > start; --i) {
        number = 64 * number + static_cast<double>(crypt_alphabet.find(text[i - 1]) % 64);
    }
    return number;
}

}  // namespace

const HashFormat& format_of(std::string_view text) {
    const HashFormat& format = *std::ranges::find_if(
        hash_formats, [&](const HashFormat& one) { return text.starts_with(one.prefix); });
    return format.prefix.empty() && text.size() > des_hash_size ? bigcrypt : format;
}

bool has_shape_of_hash(std::string_view text) {
    if (!is_des_family(text)) return true;
    // The digest of the DES family is a block of 64 bits in 11 digits, or with bigcrypt several.
    constexpr std::size_t block = 11;
    const HashFormat& format = format_of(text);
    if (text.size() <= format.digest_start || (text.size() - format.digest_start) % block != 0) return false;
    if (&format != &bigcrypt && text.size() != format.digest_start + block) return false;
    for (std::size_t end = format.digest_start + block; end <= text.size(); end += block) {
        if (crypt_alphabet.find(text[end - 1]) % 4 != 0) return false;  // its last two bits are padding
    }
    return text.find_first_not_of(crypt_alphabet, format.prefix.size()) == std::string_view::npos;
}

bool is_setting(std::string_view text) {
    return !text.empty() && text.size() <= max_hash_size &&
           std::all_of(text.begin(), text.end(), [](char c) { return c > ' ' && c <= '~'; }) &&
           text.find_first_of("!*:;\\") == std::string_view::npos;
}

std::string setting_of(std::string_view unix_hash) {
    const HashFormat& format = format_of(unix_hash);
    std::string setting(
        unix_hash.substr(0, format.digest_start != 0 ? format.digest_start : unix_hash.rfind('$')));
    if (&format == &bigcrypt) setting.resize(des_hash_size + 1, '.');
    return setting;
}

double work_of(std::string_view setting) {
    if (setting.starts_with('_')) return number_at(setting, 1, 4) / 2;
    take_until(setting, '$');
    const std::string_view method = take_until(setting, '$');
    const std::string_view cost = take_until(setting, '$');
    // yescrypt and scrypt fill N × r blocks of 128 bytes, and this is the work of one block.
    constexpr double block = work_per_millisecond / 8192;
    if (method == "y" || method == "gy") {
        return block * std::exp2(number_at(cost, 1, 1) + 1) * (number_at(cost, 2, 1) + 1);
    }
    if (method == "7") {
        return 2 * block * std::exp2(number_at(cost, 0, 1)) * number_at(cost, 1, 5) * number_at(cost, 6, 5);
    }
    if (method.starts_with('2')) {
        return work_per_millisecond / 16 * std::exp2(std::min(to_number(cost).value_or(0), 31U));
    }
    if (method == "sha1") return to_number(cost).value_or(0);
    for (std::string_view part : {method, cost}) {
        if (take_until(part, '=').ends_with("rounds")) return to_number(part).value_or(0);
    }
    return method == "5" || method == "6" ? 5000 : 1000;
}

}  // namespace crooked
