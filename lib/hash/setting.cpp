// This file parses the hash format of each crypt(3) method, to extract the setting and estimate its cost.

#include "hash/setting.h"

#include <algorithm>
#include <cmath>

namespace crooked {
namespace {

// Reads a number in crypt's base 64, in which the least significant digit comes first.
double number_at(std::string_view text, std::size_t start, std::size_t digits) {
    constexpr std::string_view alphabet = "./0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
    double number = 0;
    for (std::size_t i = std::min(start + digits, text.size()); i > start; --i) {
        number = 64 * number + static_cast<double>(alphabet.find(text[i - 1]) % 64);
    }
    return number;
}

}  // namespace

bool is_setting(std::string_view text) {
    return !text.empty() && text.size() <= max_hash_size &&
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
