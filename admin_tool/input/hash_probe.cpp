// This file tests a Unix hash by running crypt on a dummy password with the same setting, and explains a
// failure. Hashes that differ only in salt and digest normally share one test.

#include "input/hash_probe.h"

#include <array>

#include "base/error.h"

namespace crooked::tool {
namespace {

// Returns the hash with its digest and most of its salt blanked. What can make a method refuse a hash stays:
// the parameters, the lengths, a character outside the alphabet, and the salt's last one, which has spare
// bits.
std::string shape_of(std::string_view hash) {
    const HashFormat& format = format_of(hash);
    const std::size_t salt_start =
        format.salt_start != 0 ? format.salt_start : setting_of(hash).rfind('$') + 1;
    const std::size_t salt_end = format.digest_start != 0 ? format.digest_start : hash.rfind('$');
    std::string shape(hash);
    for (std::size_t i = salt_start; i < shape.size(); ++i) {
        if (i + 1 != salt_end && crypt_alphabet.find(shape[i]) != std::string_view::npos) shape[i] = '.';
    }
    return shape;
}

// crypt_checksalt(3) passes much that crypt refuses, so the only test is to hash something.
bool reproduces_shape(const Libraries& libraries, std::string_view hash) {
    const HashFormat& format = format_of(hash);
    const std::size_t start = format.digest_start != 0 ? format.digest_start : hash.rfind('$') + 1;
    if (start >= hash.size() || hash.find_first_not_of(crypt_alphabet, start) != std::string_view::npos) {
        return false;
    }
    // bigcrypt's digest has 11 more characters for each further 8 bytes of the password.
    const std::size_t steps = format.name == "bigcrypt" ? (hash.size() - start) / 11 : 1;
    try {
        const Secret result = libraries.crypt(Secret(std::string(8 * steps, 'x')), setting_of(hash));
        return result.size() == hash.size() && result.reveal().starts_with(hash.substr(0, start));
    } catch (const Declined&) {
        // A library that cannot be loaded declines everything, which is no fault of the hash. In that case
        // this call, with a setting that is known to be good, throws.
        static_cast<void>(libraries.crypt(Secret("x"), "$6$rounds=1000$control"));
        return false;
    }
}

// Returns the same hash at a cost that needs next to no memory, or no text for a method that never needs
// much.
std::string with_little_memory(std::string_view hash) {
    const std::size_t scrypt_salt = format_of("$7$").salt_start;
    if (hash.starts_with("$7$") && hash.size() > scrypt_salt) {
        return concat("$7$4/..../....", hash.substr(scrypt_salt));
    }
    for (const std::string_view start : {"$y$j", "$gy$j"}) {
        const std::size_t end = start.size() + 2;  // N and r
        if (hash.starts_with(start) && hash.size() > end) return concat(start, "5.", hash.substr(end));
    }
    return {};
}

std::string obstacle_to(const Libraries& libraries, std::string_view hash) {
    constexpr double minute = 60'000 * work_per_millisecond;
    const std::string_view method = format_of(hash).name;
    if (is_setting(hash) && method != "other" && work_of(setting_of(hash)) > minute) {
        return concat("at the cost of this ", method, " hash a login would take minutes; set a new password");
    }
    if (is_setting(hash) && reproduces_shape(libraries, hash)) return {};

    if (const std::string_view foreign = foreign_method_name(hash); !foreign.empty()) {
        return unverifiable(foreign);
    }
    if (method == "other") return unverifiable("its method is unknown");
    const std::string modest = with_little_memory(hash);
    if (is_setting(modest) && work_of(setting_of(hash)) >= work_per_millisecond &&
        reproduces_shape(libraries, modest)) {
        return concat("there is too little memory to try this ", method,
                      " hash; raise the limit and run the import again, or set a new password");
    }
    return concat("libxcrypt cannot verify this hash: it starts like ", method,
                  ", but is cut short or altered; copy it again, or set a new password");
}

}  // namespace

const std::string& HashProbe::obstacle(std::string_view unix_hash) {
    std::string shape = concat(format_of(unix_hash).name, " ", foreign_method_name(unix_hash), " ",
                               is_setting(unix_hash) ? shape_of(unix_hash) : "");
    auto known = shapes_.find(shape);
    if (known == shapes_.end()) {
        known = shapes_.emplace(std::move(shape), obstacle_to(libraries_, unix_hash)).first;
    }
    return known->second;
}

std::string_view foreign_method_name(std::string_view hash) {
    constexpr std::array<std::pair<std::string_view, std::string_view>, 10> names{{
        {"$apr1$", "Apache's MD5 ($apr1$)"},
        {"$argon2", "Argon2"},
        {"$pbkdf2", "PBKDF2"},
        {"pbkdf2_sha", "Django's PBKDF2"},
        {"$scrypt$", "passlib's scrypt"},
        {"$bcrypt-sha256$", "passlib's bcrypt-sha256"},
        {"SCRAM-SHA-256$", "PostgreSQL's SCRAM"},
        {"$P$", "phpass"},
        {"$H$", "phpass"},
        {"$S$", "Drupal's SHA-512"},
    }};
    for (const auto& [prefix, name] : names) {
        if (hash.starts_with(prefix)) return name;
    }
    constexpr std::size_t mysql_hash_size = 41;
    const bool is_mysql = hash.size() == mysql_hash_size && hash.starts_with('*') &&
                          hash.find_first_not_of("0123456789ABCDEF", 1) == std::string_view::npos;
    return is_mysql ? "MySQL's SHA-1" : "";
}

}  // namespace crooked::tool
