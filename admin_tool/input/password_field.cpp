// This file strips lock marks and {SCHEME} prefixes from a password field, decodes base64 or hex, and decides
// whether a crypt(3) hash remains.

#include "input/password_field.h"

#include <algorithm>
#include <array>

#include "input/hash_probe.h"
#include "store/accounts.h"

namespace crooked::tool {
namespace {

using Kind = PasswordField::Kind;

// Dovecot, OpenLDAP and Apache put a {SCHEME} in front of a password field to say what it holds.
struct Scheme {
    enum class Holds { crypt, plain, foreign };

    std::string_view name;
    Holds holds = Holds::foreign;
    std::string_view start{};  // the only crypt hashes that the scheme verifies
};

constexpr std::array schemes{
    Scheme{"CRYPT", Scheme::Holds::crypt},
    Scheme{"DES-CRYPT", Scheme::Holds::crypt},
    Scheme{"SHA256-CRYPT", Scheme::Holds::crypt},
    Scheme{"SHA512-CRYPT", Scheme::Holds::crypt},
    Scheme{"BLF-CRYPT", Scheme::Holds::crypt, "$2"},
    Scheme{"MD5-CRYPT", Scheme::Holds::crypt, "$1$"},
    Scheme{"MD5", Scheme::Holds::crypt, "$1$"},  // or else a bare digest
    Scheme{"PLAIN", Scheme::Holds::plain},
    Scheme{"PLAIN-TRUNC", Scheme::Holds::plain},
    Scheme{"CLEAR", Scheme::Holds::plain},
    Scheme{"CLEARTEXT", Scheme::Holds::plain},
    Scheme{"ARGON2"},
    Scheme{"ARGON2I"},
    Scheme{"ARGON2ID"},
    Scheme{"PBKDF2"},
    Scheme{"SHA"},
    Scheme{"SHA1"},
    Scheme{"SHA256"},
    Scheme{"SHA512"},
    Scheme{"SSHA"},
    Scheme{"SSHA256"},
    Scheme{"SSHA512"},
    Scheme{"SMD5"},
    Scheme{"CRAM-MD5"},
    Scheme{"HMAC-MD5"},
    Scheme{"DIGEST-MD5"},
    Scheme{"LDAP-MD5"},
    Scheme{"PLAIN-MD4"},
    Scheme{"PLAIN-MD5"},
    Scheme{"SCRAM-SHA-1"},
    Scheme{"SCRAM-SHA-256"},
    Scheme{"NTLM"},
    Scheme{"LANMAN"},
    Scheme{"RPA"},
    Scheme{"OTP"},
};

// A way to write bytes as text, named after the scheme: {CRYPT.b64}.
struct Encoding {
    std::string_view name;
    std::string_view digits;
    unsigned bits;
};

constexpr std::string_view base64 = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
constexpr std::array encodings{Encoding{"b64", base64, 6}, Encoding{"base64", base64, 6},
                               Encoding{"hex", "0123456789abcdef", 4}};

struct Label {
    const Scheme* scheme = nullptr;
    const Encoding* encoding = nullptr;
};

template <typename Table>
const typename Table::value_type* named(const Table& table, std::string_view name) {
    const auto same = [](char a, char b) { return std::tolower(a & 0xff) == std::tolower(b & 0xff); };
    const auto found = std::ranges::find_if(
        table, [&](const auto& row) { return std::ranges::equal(row.name, name, same); });
    return found == table.end() ? nullptr : &*found;
}

// Takes a {SCHEME} that we know off the front.
Label take_label(std::string_view& text) {
    const std::size_t end = text.find('}');
    if (!text.starts_with('{') || end == std::string_view::npos) return {};
    std::string_view inside = text.substr(1, end - 1);
    const Scheme* scheme = named(schemes, take_until(inside, '.'));
    const Encoding* encoding = named(encodings, inside);
    if (scheme == nullptr || (encoding == nullptr && !inside.empty())) return {};
    text.remove_prefix(end + 1);
    return {scheme, encoding};
}

// The result is empty if the text is not in that encoding.
Secret decoded(std::string_view text, const Encoding& encoding) {
    Secret bytes;
    unsigned pool = 0;
    unsigned pooled = 0;
    for (const char c : text.substr(0, text.find_last_not_of('=') + 1)) {
        const std::size_t digit = encoding.digits.find(encoding.bits == 4 ? static_cast<char>(c | ' ') : c);
        if (digit == std::string_view::npos) return {};
        pool = (pool & 0xffU) << encoding.bits | static_cast<unsigned>(digit);
        pooled += encoding.bits;
        if (pooled >= 8) {
            pooled -= 8;
            const auto byte = static_cast<char>(pool >> pooled);
            bytes.append({&byte, 1});
        }
    }
    return bytes;
}

// Linux bars an account with `!`, Solaris with *LK* or *AL*, FreeBSD with *LOCKED*, and people with a star.
bool take_lock(std::string_view& text) {
    const std::size_t before = text.size();
    text = Field(text).body;
    for (const std::string_view lock : {"*LK*", "*AL*", "*LOCKED*"}) {
        if (text.starts_with(lock)) text.remove_prefix(lock.size());
    }
    if (text.starts_with("*$") || text.starts_with("*{")) text.remove_prefix(1);
    return text.size() != before;
}

// No hash contains blanks, so any around it were left by an editor and can be dropped.
constexpr std::string_view stray_blanks = " \t";

// Compose files and makefiles double a hash's dollar signs, and scripts quote them or give them backslashes.
Secret unescaped(std::string_view text) {
    Secret plain;
    for (const char& c : text) {
        const bool is_doubled = c == '$' && plain.reveal().ends_with('$');
        if (!is_doubled && c != '\\' && c != '"' && c != '\'') plain.append({&c, 1});
    }
    return plain;
}

PasswordField without_hash(Kind kind, std::string reason) {
    return {kind, std::move(reason), {}};
}

PasswordField not_a_hash(std::string_view text, std::string_view absent_as) {
    if (const std::string_view method = foreign_method_name(text); !method.empty()) {
        return without_hash(Kind::other, unverifiable(method));
    }
    if (text.starts_with(marker_prefix)) {
        return without_hash(Kind::absent,
                            "its password is a crooked record, which works only as a system account's field "
                            "on a host that has its R");
    }
    if (!absent_as.empty()) return without_hash(Kind::absent, std::string(absent_as));
    if (text.starts_with('{') && text.find('}') != std::string_view::npos) {
        return without_hash(Kind::other, unverifiable("its {SCHEME} is unknown"));
    }
    if (text.starts_with('"') || text.starts_with('\'')) {
        return without_hash(Kind::other, "the second field is in quotes; save the file without quoting");
    }
    return without_hash(Kind::other,
                        "the second field is not a crypt(3) hash; if it is the password, use --batch, and "
                        "otherwise set a new one");
}

}  // namespace

PasswordField read_password_field(std::string_view text) {
    text = trimmed(text, stray_blanks);
    bool locked = take_lock(text);
    const auto [scheme, encoding] = take_label(text);
    if (scheme != nullptr && scheme->holds == Scheme::Holds::plain) {
        return without_hash(Kind::other, concat("{", scheme->name,
                                                "} is a password and not a hash; give it to "
                                                "--batch, without the scheme and the further fields"));
    }
    const Secret unwrapped = encoding == nullptr ? Secret(text) : decoded(text, *encoding);
    if (unwrapped.size() > 0) text = unwrapped.reveal();
    locked = take_lock(text) || locked;

    if (scheme != nullptr && (scheme->holds == Scheme::Holds::foreign || !text.starts_with(scheme->start))) {
        const std::string_view foreign = foreign_method_name(text);
        const bool is_misplaced = scheme->holds == Scheme::Holds::crypt && scheme->name != "MD5";
        return without_hash(Kind::other,
                            unverifiable(concat(is_misplaced ? "it does not fit its {" : "{", scheme->name,
                                                foreign.empty() ? "}" : "}, ", foreign)));
    }
    if (scheme == nullptr && text.ends_with("[13]")) text.remove_suffix(4);  // libpam-pwdfile's word for DES

    if (Field(text).is_hash() && !text.starts_with('!')) {
        if (text.find_first_of(" \t") == std::string_view::npos) {
            return {Kind::hash, {}, Secret(text), locked};
        }
        return without_hash(Kind::other, "the hash holds a space; remove it, and anything after the hash");
    }
    const bool is_solaris_note = text == "NP" || text == "UP";  // "no password" and "unset password"
    return not_a_hash(text, locked || text.starts_with('*')   ? "it is locked, and has no hash"
                            : is_solaris_note || text.empty() ? "it has no password"
                            : text == "x"                     ? "its hash is in a shadow file; import that"
                                                              : "");
}

bool looks_hashed(std::string_view text) {
    const Secret plain = unescaped(trimmed(column_of(text, 0), stray_blanks));
    text = plain.reveal();
    take_lock(text);
    if (text.starts_with(marker_prefix)) return true;
    if (take_label(text).scheme != nullptr) return !text.empty();
    constexpr std::size_t shortest_digest = 22;
    const bool has_method = !foreign_method_name(text).empty() ||
                            (text.starts_with('$') && format_of(text).name != "other" && text.rfind('$') > 1);
    return has_method && text.size() - (text.rfind('$') + 1) >= shortest_digest;
}

}  // namespace crooked::tool
