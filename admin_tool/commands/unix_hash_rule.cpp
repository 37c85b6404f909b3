// This file keeps or retires a Unix hash according to the options, the PAM stack and the rescue console, and
// warns the administrator of the consequences.

#include "commands/unix_hash_rule.h"

#include "base/error.h"
#include "cli/output.h"
#include "commands/steps.h"
#include "host/console/console.h"

namespace crooked::tool {
namespace {

std::string some(const std::vector<std::string>& names) {
    return names.size() == 1 ? names.front() : count_of(names.size(), "account");
}

}  // namespace

UnixHashRule::UnixHashRule(const Options& options, const Site& site)
    : site_(site),
      asked_(options.unix_hash),
      stack_(site.is_system() ? shared_stack_problem(site) : StackProblem{}) {}

bool UnixHashRule::needs_flag(const Account& account) const {
    return account.uid == 0 && account.field.is_hash() && !asked_;
}

bool UnixHashRule::keeps_every_hash() const {
    return asked_ ? asked_ == UnixHash::keep : !stack_.text.empty();
}

UnixHash UnixHashRule::fate_of(const Account& account) const {
    if (!account.field.is_hash()) return UnixHash::retire;
    return asked_.value_or(stack_.text.empty() && account.uid != 0 ? UnixHash::retire : UnixHash::keep);
}

std::string UnixHashRule::obstacle(Snapshot& snapshot, std::string_view name) const {
    if (!snapshot.site().is_system()) return {};
    const Account* account = snapshot.account(name);
    if (account == nullptr) {
        // A hint costs a pass over all the accounts, and a batch may have many wrong names.
        const std::string hint = hints_given_++ < 10 ? name_hint(snapshot, name) : "";
        return concat("no such account in ", snapshot.site().etc("passwd"),
                      hint.empty() ? "; create it with useradd, or use --store" : hint);
    }
    if (!has_shadow_line(*account)) return "the account has no usable line in shadow; run pwck or pwconv";
    // Root's hash stays kept once that has been chosen.
    if (needs_flag(*account) && !find_replaceable(snapshot, name).record) {
        return "root has a Unix hash, which is all that sulogin can read; add --retire-unix to take it "
               "out of shadow, or --keep-unix to leave it there";
    }
    // The administrator may have left our line out of the stack on purpose, but a module that does not load,
    // or has no worker, is never intended.
    if (stack_.module_is_dead && account->field.is_hash() && asked_ == UnixHash::retire) {
        return concat("without its Unix hash the account would be locked out, because ", stack_.text);
    }
    if (account->uid == 0 && !account->field.is_marker() && fate_of(*account) == UnixHash::retire) {
        return marker_obstacle(site_);
    }
    return {};
}

void UnixHashRule::enroll(Transaction& transaction, const std::string& name, Record record,
                          Password password) {
    // The account may have changed before the lock was taken.
    if (const std::string problem = obstacle(transaction.snapshot(), name); !problem.empty()) {
        fail(Fault::refused, name, ": ", problem);
    }
    UnixHash fate = UnixHash::retire;
    if (const Account* account = transaction.snapshot().account(name)) {
        check_keepable(*account);
        const Field& field = account->field;
        fate = fate_of(*account);
        if (fate == UnixHash::keep) {
            kept_.push_back(name);
            if (!field.lock.empty() && password == Password::changed) still_locked_.push_back(name);
        } else {
            ++retired_;
            retired_root_ = retired_root_ || (account->uid == 0 && !field.is_marker());
        }
    }
    transaction.enroll(name, std::move(record), fate, password);
}

void UnixHashRule::check_keepable(const Account& account) {
    if (asked_ == UnixHash::keep && account.uid == 0 && !account.field.is_hash()) {
        root_has_none_to_keep_ = true;
    }
}

void UnixHashRule::warn_of_outcome() const {
    if (!kept_.empty()) {
        warn(concat("the Unix hash of ", some(kept_),
                    " is kept: services without pam_crooked still accept the password that it was made from",
                    asked_ || stack_.text.empty()
                        ? ""
                        : ", and the shared PAM stack does not run the module: " + stack_.text));
    }
    if (!kept_.empty() && stack_.text.empty()) {
        warn(
            "a local user can also have a password checked against a kept hash, by running su with too "
            "little memory to load the module");
    }
    if (!still_locked_.empty()) {
        warn(concat(some(still_locked_),
                    " stays locked, since unlocking also opens the kept hash; -u unlocks both"));
    }
    if (retired_ > 0 && !stack_.text.empty()) {
        warn(
            "the shared PAM stack does not run pam_crooked: "
            "only services that have its line accept this password");
    }
    warn_of_console();
}

void UnixHashRule::warn_of_console() const {
    if (root_has_none_to_keep_) {
        warn("root has no Unix hash to keep; crooked-passwd --remove root gives it one");
    }
    if ((retired_root_ || root_has_none_to_keep_) && inspect_console(site_).drop_ins != DropIns::in_force) {
        warn(sulogin_warning);
    }
}

}  // namespace crooked::tool
