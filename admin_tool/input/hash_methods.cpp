// This file holds the tables that map the prefix of a password hash to the name of its method.

#include "input/hash_methods.h"

#include <array>

namespace crooked::tool {

std::string_view method_name(std::string_view setting) {
    constexpr std::size_t des_hash_size = 13;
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
