// This file applies the module's rules for a new password, and words each refusal as pam_unix does.
#include "requests/new_password.h"

#include <syslog.h>

#include <algorithm>
#include <set>

#include "base/error.h"
#include "change/history.h"
#include "change/transaction.h"
#include "store/seal.h"

namespace crooked {
namespace {

enum class Kind { digit, upper, lower, other };

Kind kind_of(char c) {
    if (c >= '0' && c <= '9') return Kind::digit;
    if (c >= 'A' && c <= 'Z') return Kind::upper;
    return c >= 'a' && c <= 'z' ? Kind::lower : Kind::other;
}

Secret folded(std::string_view text) {
    Secret lower;
    for (const char c : text) {
        const char small = kind_of(c) == Kind::upper ? static_cast<char>(c - 'A' + 'a') : c;
        lower.append({&small, 1});
    }
    return lower;
}

// Returns true for a short password that holds more than half of the characters that the old one begins with.
bool is_too_similar(std::string_view now, std::string_view before) {
    constexpr std::size_t long_enough = 8;
    const std::string_view start = before.substr(0, now.size());
    const auto shared = std::ranges::count_if(start, [&](char c) { return now.find(c) != now.npos; });
    return now.size() < long_enough && 2 * static_cast<std::size_t>(shared) > start.size();
}

// Eight characters of one kind will do, and each further kind makes up for one of them.
bool is_too_simple(std::string_view password) {
    constexpr std::size_t needed = 9;
    std::set<Kind> kinds;
    for (const char c : password) kinds.insert(kind_of(c));
    return password.size() + kinds.size() < needed;
}

// Applies the rules of the `obscure` option that Debian adds to pam_unix.
const char* why_not_obscure(const Secret& password, const Secret& old_password) {
    const Secret new_folded = folded(password.reveal());
    Secret old_twice = folded(old_password.reveal());
    old_twice.append(folded(old_password.reveal()).reveal());
    const std::string_view now = new_folded.reveal();
    const std::string_view before = old_twice.reveal().substr(0, old_password.size());

    if (std::equal(now.begin(), now.end(), now.rbegin())) return "Bad: new password cannot be a palindrome";
    if (now == before) return "Bad: new and old password must differ by more than just case";
    if (is_too_similar(now, before)) return "Bad: new and old password are too similar";
    if (is_too_simple(password.reveal())) return "Bad: new password is too simple";
    if (old_twice.reveal().find(now) == std::string_view::npos) return nullptr;
    return "Bad: new password is just a wrapped version of the old one";
}

// A damaged history is logged and passed over: it must not lock out a user whose password has expired.
template <typename Check>
bool unless_history_is_damaged(const Log& log, const Check& check) {
    try {
        return check();
    } catch (const Error& error) {
        if (error.fault() != Fault::damaged) throw;
        log(LOG_ERR, concat("cannot check old passwords: ", error.what()));
        return false;
    }
}

// This costs one hash for each remembered password, so it runs before any lock is taken.
bool was_used(const Site& site, const protocol::Request& request, const Secret& password, const Log& log) {
    const std::string_view user = request.user.view();
    Snapshot snapshot(site, user);
    const std::optional<Record> current = find_replaceable(snapshot, user).record;
    if (!current) return false;
    Store& store = snapshot.store();
    const auto opens = [&](const Record& record) {
        return unless_history_is_damaged(
            log, [&] { return matches(store.oracle(record.randomness), record, password); });
    };
    // Root has given no old password to compare with. An imported record would show the new one to crypt.
    if (is_by_root(request) && !current->imported && opens(*current)) return true;
    return unless_history_is_damaged(log, [&] {
        History history = read_history(store, history_file(user, *current));
        history.entries.resize(std::min<std::size_t>(history.entries.size(), request.options.remember));
        return std::ranges::any_of(history.entries, opens, &History::Entry::record);
    });
}

}  // namespace

bool is_by_root(const protocol::Request& request) {
    return request.real_uid == 0 && request.is_forced_change == 0;
}

const char* why_unacceptable(const Site& site, const protocol::Request& request, const Log& log) {
    const protocol::Options& options = request.options;
    const Secret password(request.password.view());
    const Secret old_password(request.old_password.view());
    if (password.size() == 0) return "No password has been supplied.";
    if (equal_secrets(bytes_of(password.reveal()), bytes_of(old_password.reveal()))) {
        return "The password has not been changed.";
    }
    if (password.size() > max_password_size) return "You must choose a shorter password.";
    const bool by_root = is_by_root(request);
    if (options.remember != 0 && (!by_root || options.enforce_for_root != 0) &&
        was_used(site, request, password, log)) {
        return "Password has been already used. Choose another.";
    }
    if (by_root) return nullptr;
    if (password.size() < options.minlen) return "You must choose a longer password.";
    return options.obscure != 0 && old_password.size() != 0 ? why_not_obscure(password, old_password)
                                                            : nullptr;
}

}  // namespace crooked
