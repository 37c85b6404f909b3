// This file tells shadow's ageing fields from BSD's dates and Dovecot's extra fields, and decides from them
// whether an imported account must be locked.

#include <algorithm>
#include <array>

#include "base/text.h"
#include "change/ageing.h"
#include "cli/output.h"
#include "input/password_field.h"

namespace crooked::tool {
namespace {

// shadow:   last change : minimum : maximum : warning : inactivity : expiry : reserved
// Dovecot:  uid         : gid     : gecos   : home    : shell      : extra fields, which may hold colons
// BSD:      uid         : gid     : class   : change  : expire     : gecos  : home : shell
constexpr std::size_t ageing_fields = 6;
constexpr std::int64_t unset = -1;

// Returns the field's number, `unset` if it is empty, and nothing if it holds other text.
std::optional<std::int64_t> days_in(std::string_view field) {
    std::string_view word = take_word(field);
    if (!take_word(field).empty()) return std::nullopt;
    if (word.empty() || word == "-1") return unset;
    if (word.starts_with('+')) word.remove_prefix(1);
    return to_number(word);
}

// A limit takes effect on the day itself, as in Linux-PAM 1.7. Earlier releases grant a password one day
// more.
AccountTerms by_ageing(const std::array<std::int64_t, ageing_fields>& ageing, long day) {
    const auto [last_change, minimum, maximum, warning, inactivity, expiry] = ageing;
    if (expiry != unset && day >= expiry) return {concat("the account expired on ", date_of(expiry)), {}};
    const bool is_overdue = last_change > 0 && maximum != unset && day >= last_change + maximum;
    if (is_overdue && inactivity != unset && day >= last_change + maximum + inactivity) {
        return {concat("the account has been inactive since ", date_of(last_change + maximum + inactivity)),
                {}};
    }
    if (expiry != unset) {
        return {{},
                concat("the account expires on ", date_of(expiry),
                       ", but an import carries no ageing; lock it then")};
    }
    if (is_overdue || last_change == 0) {
        return {{}, "the password is due to be changed, but an import carries no ageing; set a new one"};
    }
    return {};
}

// Returns nothing unless the fields are those of BSD's master.passwd. Its two dates count seconds, and 0
// means never.
std::optional<AccountTerms> by_master_passwd(std::string_view fields, long day) {
    constexpr std::ptrdiff_t colons = 7;
    if (std::ranges::count(fields, ':') != colons) return std::nullopt;
    std::array<std::string_view, colons> parts;
    for (std::string_view& part : parts) part = take_until(fields, ':');
    const auto [uid, gid, login_class, change, expire, gecos, home] = parts;
    if (!to_number(uid) || !to_number(gid) || !days_in(change) || !days_in(expire) ||
        (!home.starts_with('/') && (change.empty() || expire.empty()))) {
        return std::nullopt;
    }
    const auto day_of = [](std::string_view field) {
        const std::int64_t seconds = days_in(field).value_or(unset);
        return seconds > 0 ? seconds / seconds_per_day : unset;
    };
    // NetBSD writes -1 for a password that must be changed at the next login.
    const bool is_due = change == "-1" || (day_of(change) != unset && day >= day_of(change));
    return by_ageing({is_due ? 0 : unset, unset, unset, unset, unset, day_of(expire)}, day);
}

AccountTerms by_extra_fields(std::string_view extra) {
    constexpr std::array barring{"nologin", "fail", "noauthenticate"};
    constexpr std::array limiting{"allow_nets",
                                  "allow_real_nets",
                                  "check_client_fp",
                                  "check_client_cert_fp",
                                  "check_client_pubkey_fp",
                                  "delay_until",
                                  "password",
                                  "password_noscheme"};
    constexpr std::array steering{"user",  "username",    "domain", "login_user",
                                  "proxy", "proxy_maybe", "host",   "nopassword"};
    AccountTerms terms;
    for (std::string_view word = take_word(extra); !word.empty(); word = take_word(extra)) {
        const std::string_view key = word.substr(0, word.find_first_of("=:"));

        if (is_among(key, barring)) return {concat("it has Dovecot's ", key, " field"), {}};
        if (is_among(key, limiting)) {
            terms.closed = concat("a store cannot keep Dovecot's ", key,
                                  "; put that rule elsewhere, then unlock it with -u");
        } else if (is_among(key, steering)) {
            terms.lost = concat("a store cannot keep Dovecot's ", key, "; put that field elsewhere");
        }
    }
    return terms;
}

}  // namespace

AccountTerms read_account_terms(std::string_view fields, long day) {
    if (auto terms = by_master_passwd(fields, day)) return std::move(*terms);
    std::array<std::optional<std::int64_t>, ageing_fields> numbers;
    std::string_view rest = fields;
    std::string_view extra;
    for (auto& number : numbers) {
        extra = rest;
        number = days_in(take_until(rest, ':'));
    }
    const auto is_set = [&](std::size_t i) { return numbers.at(i).value_or(unset) != unset; };
    const auto colons = static_cast<std::size_t>(std::ranges::count(fields, ':'));

    if (std::ranges::all_of(numbers, [](const auto& number) { return number.has_value(); })) {
        // A short line whose last three fields are empty is Dovecot's, and its numbers are a uid and a gid.
        if (colons < ageing_fields && !is_set(3) && !is_set(4) && !is_set(5)) return {};
        std::array<std::int64_t, ageing_fields> ageing{};
        std::ranges::transform(numbers, ageing.begin(),
                               [](const auto& number) { return number.value_or(unset); });
        return by_ageing(ageing, day);
    }
    // This is a damaged shadow line, because no home directory is a number and no extra field starts like
    // one. glibc ignores such a line, so nobody could log in with it.
    if (is_set(3) || extra.find_first_of("-0123456789") == 0) {
        return {"its ageing fields are not all numbers; if it is in use, unlock it with -u", {}};
    }
    return by_extra_fields(extra);
}

bool are_account_fields(std::string_view fields) {
    constexpr std::ptrdiff_t colons_in_passwd = 4;
    if (std::ranges::count(fields, ':') < colons_in_passwd) return false;
    const auto first = days_in(take_until(fields, ':'));
    return first && days_in(take_until(fields, ':'));
}

}  // namespace crooked::tool
