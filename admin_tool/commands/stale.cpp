// --remove --stale deletes the records' files and the histories that no account uses any more. userdel's hook
// runs it for one name.
#include <algorithm>
#include <unordered_set>

#include "audit/survey.h"
#include "cli/output.h"
#include "commands/actions.h"
#include "commands/steps.h"
#include "host/console/console.h"

namespace crooked::tool {
namespace {

// Recognises the files of one user, who may just have been deleted. Only the backups that userdel leaves,
// passwd- and shadow-, then show the user's token, or the uid of a record that is filed under an older name.
class FormerUser {
  public:
    FormerUser(const Site& site, std::string name) : name_(std::move(name)) {
        if (site.is_system()) {
            read_backups(site);
        } else {
            history_ = file_name(name_);
        }
        may_have_files_ = !history_.empty() || kept_uid_ || site.has("users/" + file_name(name_));
    }

    [[nodiscard]] bool may_have_files() const { return may_have_files_; }
    [[nodiscard]] const std::string& history() const { return history_; }

    [[nodiscard]] bool owned(const Status& status) const {
        if (status.name == name_) return true;
        return status.tie &&
               (status.tie->token == history_ || (status.tie->kept && status.tie->kept->uid == kept_uid_));
    }

  private:
    void read_backups(const Site& site) {
        const auto backup = [&](std::string_view file) {
            return read_file(site.etc(file), max_account_file_size).value_or(Secret());
        };
        const Accounts before(backup("passwd-"), backup("shadow-"));
        const Account* account = before.find(name_);
        if (account == nullptr) return;
        if (account->field.is_marker()) history_ = account->field.token();
        if (site.has_kept_flag(account->uid)) kept_uid_ = account->uid;
    }

    std::string name_;
    std::string history_;  // the name of its file, which for a system account is the token
    std::optional<uid_t> kept_uid_;
    bool may_have_files_ = false;
};

struct Leftovers {
    std::vector<std::string> records;
    std::vector<std::string> histories;  // apart from those that go with the records
};

Leftovers find_leftovers(Snapshot& snapshot, const std::optional<FormerUser>& only) {
    Leftovers found;
    if (only && !only->may_have_files()) return found;
    const std::vector<Status> list = survey(snapshot);
    std::unordered_set<std::string_view> used_files;
    for (const Status& status : list) used_files.insert(status.stored_as);

    std::unordered_set<std::string> named;
    bool knows_all_names = true;
    for (const Status& status : list) {
        // An interrupted change can leave a file beside a record that is in the password field.
        const Account* account = snapshot.account(status.name);
        const bool is_beside_field = status.state == State::enrolled && !used_files.contains(status.name) &&
                                     snapshot.has_file(status.name);
        if ((status.state == State::stale || is_beside_field) && (!only || only->owned(status))) {
            found.records.push_back(status.name);
        }
        if (!snapshot.site().is_system()) {
            named.insert(file_name(status.name));
        } else if (account != nullptr && account->field.is_marker()) {
            named.emplace(account->field.token());
        } else if (status.tie) {
            named.insert(status.tie->token);
        } else {
            knows_all_names = false;
        }
    }
    const auto histories = knows_all_names ? snapshot.store().top().child("history") : std::nullopt;
    for (std::string& file : histories ? histories->list() : std::vector<std::string>{}) {
        if (!named.contains(file) && (!only || only->history() == file)) {
            found.histories.push_back(std::move(file));
        }
    }
    return found;
}

Leftovers drop_leftovers(const Options& options, const Site& site) {
    if (!path_exists(site.store()) || lacks_directory(site)) return {};
    std::optional<FormerUser> only;
    if (!options.operands.empty()) only.emplace(site, options.user());
    require_changeable(site, Writes::only_the_store);
    if (options.dry_run) {
        Snapshot snapshot(site);
        return find_leftovers(snapshot, only);
    }
    // The commit also removes deleted accounts from the list of those that --remove removed from protection.
    Transaction transaction(site, adapt_console);
    Leftovers found = find_leftovers(transaction.snapshot(), only);
    for (const std::string& name : found.records) transaction.drop_stale(name);
    for (const std::string& file : found.histories) transaction.drop_history(file);
    transaction.commit();
    for (const std::string& name : found.records) record_change(site, "record-removed", name);
    return found;
}

}  // namespace

Exit remove_stale(const Options& options) {
    const auto [records, histories] = drop_leftovers(options, options.site());
    const std::string_view verb = options.dry_run ? "Would remove " : "Removed ";
    report(options, concat(verb, count_of(records.size(), "stale record"), records.empty() ? "" : ": ",
                           first_few(records), "."));
    if (!histories.empty()) {
        report(options,
               concat(verb, "the password history of ", count_of(histories.size(), "former account"), "."));
    }
    return finish(options, !records.empty() || !histories.empty());
}

}  // namespace crooked::tool
