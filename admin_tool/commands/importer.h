// The importer turns existing Unix hashes into records, so that users keep their passwords and the hashes
// leave the disk.
#pragma once

#include "commands/unix_hash_rule.h"
#include "input/hash_probe.h"

namespace crooked::tool {

// A LeftAccount is one that a command has not changed.
struct LeftAccount {
    std::string name;
    std::string reason;    // with what to do; it never quotes the password field
    std::size_t line = 0;  // in the file, if there is one

    [[nodiscard]] std::string subject() const {
        return line == 0 ? name : concat("line ", std::to_string(line), " (", name, ")");
    }
};

// Before Importer::write() this says what would be done, and afterwards what was done.
struct ImportResult {
    std::vector<std::string> imported;
    std::vector<std::string> retired;       // were enrolled, and lose their kept hash
    std::vector<std::string> locked;        // have the file's hash already, and the file now locks it
    std::vector<LeftAccount> left;          // have a password, or may have, that was not taken
    std::vector<LeftAccount> without_hash;  // no password opens them
    std::vector<std::string> roots;         // skipped for want of --keep-unix or --retire-unix
    std::size_t already_enrolled = 0;
    std::size_t des = 0;  // of those imported

    [[nodiscard]] bool changes_something() const {
        return !imported.empty() || !retired.empty() || !locked.empty();
    }
};

// The caller first chooses the accounts, which takes no lock and changes nothing, and then calls write(). The
// importer prints nothing but its progress.
class Importer {
  public:
    // It heeds `options.all`, `.unix_hash` and `.quiet`. Both arguments must outlive it.
    Importer(const Options& options, UnixHashRule& rule);

    // Returns the accounts as they were at the start.
    Snapshot& snapshot() { return snapshot_; }

    // Chooses a system account, which must come from snapshot().
    void choose(const Account& account);
    // Chooses a name from a file, with the file's hash. Returns whether the account will be changed.
    bool choose(const std::string& name, const Field& field, std::size_t line);
    bool is_enrolled(const std::string& name);
    void skip(LeftAccount skipped) { result_.without_hash.push_back(std::move(skipped)); }
    void leave(LeftAccount left) { result_.left.push_back(std::move(left)); }

    // Makes the store if need be, hashes on all cores, and then takes the locks and writes. Call it once.
    void write();

    [[nodiscard]] const ImportResult& result() const { return result_; }

  private:
    struct Choice {
        std::string name;
        Secret field;  // with its lock
        std::size_t line;
        std::string_view body_before = {};  // of a system account's own field, in snapshot_
        Password password = Password::unchanged;
    };

    bool consider(const std::string& name, const Field& field, std::size_t line);
    bool choose_for_account(const std::string& name, const Field& field, std::size_t line);
    bool came_from(const Record& record, std::string_view hash);
    void count_as_imported(const Choice& choice);
    bool is_unchanged(Snapshot& now, const Choice& choice) const;

    const Options& options_;
    UnixHashRule& rule_;
    const Site site_;
    Snapshot snapshot_;
    const bool has_store_;
    const RemovedAccounts removed_{site_};
    HashProbe probe_{site_.libraries()};
    std::vector<Choice> chosen_;
    ImportResult result_;
};

}  // namespace crooked::tool
