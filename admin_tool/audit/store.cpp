// --check: the store's modes, its R and its records.
#include <unistd.h>

#include <filesystem>
#include <set>

#include "audit/findings.h"
#include "audit/origin.h"
#include "base/error.h"
#include "change/store_writer.h"

namespace crooked::tool {
namespace {

namespace fs = std::filesystem;

bool has_trusted_owner(const struct stat& status) {
    return status.st_uid == 0 || status.st_uid == geteuid();
}

// `group` is the one that must be able to read it, if any.
void audit_mode(const std::string& path, std::optional<gid_t> group, Findings& findings) {
    struct stat status {};
    if (lstat(path.c_str(), &status) != 0) return;  // a writer's temporary file has gone
    const auto add = [&](std::string_view problem, std::string_view remedy) {
        findings.push_back(
            {"unsafe-mode", path, std::string(problem), concat(remedy, " ", shell_word(path))});
    };
    const mode_t group_needs = S_ISDIR(status.st_mode) ? S_IRGRP | S_IXGRP : S_IRGRP;
    if (!S_ISDIR(status.st_mode) && !S_ISREG(status.st_mode)) {
        add("it is a link or a special file", "put the real file in the place of");
    } else if (!has_trusted_owner(status)) {
        add("it belongs to another user", "run the check as that user, or chown root");
    } else if ((status.st_mode & (S_IWGRP | S_IWOTH)) != 0) {
        add("its mode lets others change it", "chmod g-w,o-rwx");
    } else if (S_ISREG(status.st_mode) && (status.st_mode & S_IROTH) != 0) {
        add("its mode lets everyone read it", "chmod o-rwx");
    } else if (group && (status.st_gid != *group || (status.st_mode & group_needs) != group_needs)) {
        add("the helper cannot read it, so screen lockers refuse the password",
            concat("chgrp shadow ", shell_word(path), " && chmod g+rX"));
    }
}

// Logins do not look above the store. Whoever can write there cannot forge records, but can move the store
// away.
void audit_parents(const Site& site, Findings& findings) {
    for (fs::path path = fs::weakly_canonical(fs::absolute(site.store())); path.has_relative_path();) {
        path = path.parent_path();
        struct stat status {};
        if (stat(path.c_str(), &status) != 0) continue;
        const bool open = (status.st_mode & (S_IWGRP | S_IWOTH)) != 0 && (status.st_mode & S_ISVTX) == 0;
        if (open || !has_trusted_owner(status)) {
            findings.push_back({"unsafe-mode", path, "others can replace the store through this directory",
                                "move the store, or let only root and its owner write there"});
        }
    }
}

void audit_record(const Site& site, const Status& status, Findings& findings) {
    const std::string reset = command(site, "", status.name);
    const auto add = [&](bool applies, std::string kind, std::string problem, std::string remedy) {
        if (applies) {
            findings.push_back({std::move(kind), status.name, std::move(problem), std::move(remedy)});
        }
    };
    const bool enrolled = status.state == State::enrolled;
    add(status.state == State::stale, "stale-record",
        "the record is stale: the account was removed, or got another password",
        concat(command(site, "--remove", status.name), ", or enrol it again: ", reset));
    add(status.state == State::missing, "missing-record",
        "the account is enrolled, but its record is missing", "restore the store from a backup, or " + reset);
    add(status.state == State::damaged, "damaged-record", status.problem,
        "restore the store from a backup, or " + reset);
    add(enrolled && status.kept, "kept-hash",
        "the Unix hash is kept, and opens the account wherever pam_crooked is absent or fails to load",
        command(site, "--import --retire-unix", status.name));
    add(enrolled && status.imported, "imported-record",
        "the record is imported: weaker until its first login, since crypt sees the password",
        "have the user log in, or " + reset);
    add(enrolled && status.old_randomness, "old-randomness",
        concat("the record is on the old R ", status.randomness,
               ", which may be older than the hash libraries"),
        "have the user log in, or " + reset);
}

}  // namespace

void audit_modes(const Site& site, Findings& findings) {
    if (!path_exists(site.store())) return;
    const auto group = site.is_system() && geteuid() == 0 ? shadow_group(site) : std::nullopt;
    if (site.root().empty()) audit_parents(site, findings);
    audit_mode(site.store(), group, findings);
    if (!fs::is_directory(site.store())) return;
    for (const auto& entry : fs::recursive_directory_iterator(site.store())) {
        if (entry.path().filename() != ".new") audit_mode(entry.path(), group, findings);
    }
}

void audit_randomness(Snapshot& snapshot, Findings& findings) {
    const Site& site = snapshot.site();
    if (!site.is_ready()) {
        findings.push_back(
            {"no-store", site.store(), "there is no store with a current R", command(site, "--init")});
        return;
    }
    Store& store = snapshot.store();
    const std::string rotate = command(site, "--rotate");
    try {
        const std::string id = store.oracle(store.current_id()).id();
        const auto origin = store.randomness().read(id + ".origin", max_record_size);
        if (!origin) {
            findings.push_back({"newer-library", id,
                                "R has no .origin file, so the libraries may be newer than it", rotate});
            return;
        }
        for (const std::string& library : libraries_changed_since(site.libraries(), origin->reveal())) {
            findings.push_back({"newer-library", library,
                                concat("the library is newer than R ", id, ", so its author may have seen R"),
                                rotate});
        }
    } catch (const Error& error) {
        if (error.fault() != Fault::damaged && error.fault() != Fault::unsafe) throw;
        findings.push_back(
            {"damaged-store", site.store(), error.what(), "restore the store from a backup, or " + rotate});
    }
}

void audit_records(Snapshot& snapshot, const std::vector<Status>& list, Findings& findings) {
    const Site& site = snapshot.site();
    std::set<std::string_view> ours;
    for (const Status& status : list) {
        audit_record(site, status, findings);
        if (status.state != State::stale) ours.insert(status.name);
    }
    if (!site.is_system()) return;
    for (const Account& account : snapshot.accounts().all()) {
        const Field& field = account.field;
        // pam_unix does not call crypt for a field that starts with * or !. A locked hash is one passwd -u
        // away.
        const bool open_to_crypt = field.lock.empty() && !field.body.starts_with('*') && field.body != "x";
        if (ours.contains(account.name) || !(field.is_hash() || open_to_crypt)) continue;
        const std::string_view import = account.uid == 0 ? "--import --retire-unix" : "--import";
        findings.push_back({"not-enrolled", std::string(account.name),
                            "the account is not enrolled, so its login rests on pam_unix and crypt alone",
                            command(site, field.is_hash() ? import : "", account.name)});
    }
}

}  // namespace crooked::tool
