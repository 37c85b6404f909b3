// --remove --stale deletes the records that open nothing any more. userdel's hook runs it for one name.
#include <algorithm>

#include "audit/survey.h"
#include "cli/journal.h"
#include "cli/output.h"
#include "commands/actions.h"
#include "commands/draw.h"
#include "console/console.h"

namespace crooked::tool {
namespace {

// Recognises the record of one user, who may just have been deleted. After usermod -l it is filed under an
// older name, and then only the backups that userdel leaves, passwd- and shadow-, show whose it was.
class FormerUser {
  public:
    FormerUser(const Site& site, std::string name) : name_(std::move(name)) {
        const auto backup = [&](std::string_view file) {
            return read_file(site.etc(file), max_account_file_size).value_or(Secret());
        };
        const Accounts before(backup("passwd-"), backup("shadow-"));
        if (const Account* account = before.find(name_)) {
            if (account->field.is_marker()) token_ = account->field.token();
            if (path_exists(site.in_store("kept/" + std::to_string(account->uid)))) kept_uid_ = account->uid;
        }
        may_have_record_ =
            !token_.empty() || kept_uid_ || path_exists(site.in_store("users/" + file_name(name_)));
    }

    [[nodiscard]] bool may_have_record() const { return may_have_record_; }

    [[nodiscard]] bool owned(const Status& status) const {
        if (status.name == name_) return true;
        return status.tie &&
               (status.tie->token == token_ || (status.tie->kept && status.tie->kept->uid == kept_uid_));
    }

  private:
    std::string name_;
    std::string token_;
    std::optional<uid_t> kept_uid_;
    bool may_have_record_ = false;
};

std::vector<std::string> stale_names(Snapshot& snapshot, const std::optional<FormerUser>& only) {
    std::vector<std::string> names;
    if (only && !only->may_have_record()) return names;
    for (const Status& status : survey(snapshot)) {
        if (status.state == State::stale && (!only || only->owned(status))) names.push_back(status.name);
    }
    return names;
}

std::vector<std::string> drop_stale_records(const Options& options, const Site& site) {
    if (!path_exists(site.store()) || lacks_directory(site)) return {};
    std::optional<FormerUser> only;
    if (!options.operands.empty()) only.emplace(site, options.user());
    if (options.dry_run) {
        Snapshot snapshot(site);
        return stale_names(snapshot, only);
    }
    // The commit also removes deleted accounts from the list of those that --remove took out of protection.
    Transaction transaction(site, adapt_console);
    std::vector<std::string> names = stale_names(transaction.snapshot(), only);
    for (const std::string& name : names) transaction.drop_stale(name);
    transaction.commit();
    for (const std::string& name : names) record_change(site, "record-removed", name);
    return names;
}

}  // namespace

Exit remove_stale(const Options& options) {
    const std::vector<std::string> names = drop_stale_records(options, options.site());
    report(options,
           concat(options.dry_run ? "Would remove " : "Removed ", count_of(names.size(), "stale record"),
                  names.empty() ? "" : ": ", first_few(names), "."));
    return Exit::done;
}

}  // namespace crooked::tool
