// This file checks the store: its permissions and those of the folders above it, its alarms, whether a hash
// library has changed since R was created, and whether a record that is made with R works.

#include <unistd.h>

#include <filesystem>

#include "audit/parts.h"
#include "change/ageing.h"
#include "change/spare.h"
#include "cli/output.h"
#include "cli/store_owner.h"
#include "store/alarms.h"
#include "store/seal.h"

namespace crooked::tool {
namespace {

namespace fs = std::filesystem;

// Judges the owner alone.
bool has_trusted_owner(struct stat status) {
    status.st_mode = 0;
    return is_trusted(status);
}

// This class knows which owner and mode the store's files should have.
class Modes {
  public:
    explicit Modes(const Site& site) {
        struct stat top {};
        if (lstat(site.store().c_str(), &top) != 0 || !S_ISDIR(top.st_mode)) return;
        if (site.is_system() && geteuid() == 0) {
            group_ = shadow_group(site);
            owner_ = group_ ? concat("0:", std::to_string(*group_)) : "0";
        } else if (has_trusted_owner(top)) {
            owner_ = std::to_string(top.st_uid);
        }
    }

    [[nodiscard]] std::string_view problem_in(const struct stat& status) const {
        const mode_t group_needs = S_ISDIR(status.st_mode) ? S_IRGRP | S_IXGRP : S_IRGRP;
        if (!has_trusted_owner(status)) return "it belongs to another user";
        if (!is_trusted(status)) return "its mode lets others change it";
        // The bits of the owner are those of the group, moved by one digit.
        if (status.st_uid != 0 && (status.st_mode & group_needs << 3U) != group_needs << 3U) {
            return "its mode keeps its owner from reading it";
        }
        if (S_ISREG(status.st_mode) && (status.st_mode & S_IROTH) != 0) return readable;
        if (group_ && (status.st_gid != *group_ || (status.st_mode & group_needs) != group_needs)) {
            return "crooked-chkpwd cannot read it, so screen lockers refuse the password";
        }
        return {};
    }

    // `target` is a path as a shell word, with any options before it.
    [[nodiscard]] std::string remedy(std::string_view target) const {
        if (owner_.empty()) return {};
        if (acts_as_store_owner()) return in_store_command(concat("chmod u+rwX,g-w,o= ", target));
        return concat("chown -h ", owner_, " ", target, " && chmod ",
                      group_ ? "u=rwX,g=rX,o= " : "u+rwX,g-w,o= ", target);
    }

    static constexpr std::string_view readable = "its mode lets everyone read it";

  private:
    std::optional<gid_t> group_;  // the group that must be able to read them
    std::string owner_;           // as chown takes it; empty if the store is not ours to change
};

// A relative path that starts with a dash could be taken for an option.
std::string path_word(const std::string& path) {
    return shell_word(path.starts_with('-') ? "./" + path : path);
}

std::string alarms_remedy(const Site& site, gid_t group) {
    return concat("install -d -m 1770 -g ", std::to_string(group), " ",
                  path_word(site.in_store(alarms_directory)));
}

void audit_mode(const Modes& modes, const std::string& path, const std::string& for_all, Findings& findings) {
    struct stat status {};
    if (lstat(path.c_str(), &status) != 0) return;  // a writer's temporary file has gone
    if (!S_ISDIR(status.st_mode) && !S_ISREG(status.st_mode)) {
        findings.push_back({"unsafe-mode", path, "it is a link or a special file", "", Severity::error,
                            "Put the real file in its place."});
    } else if (const std::string_view problem = modes.problem_in(status); !problem.empty()) {
        if (acts_as_store_owner() && !has_trusted_owner(status)) {
            findings.push_back({"unsafe-mode", path, std::string(problem), "", Severity::error,
                                "Give it to the store's owner, once you know that it is genuine."});
            return;
        }
        findings.push_back({"unsafe-mode", path, std::string(problem), modes.remedy(path_word(path)),
                            problem == Modes::readable ? Severity::warning : Severity::error,
                            for_all.empty() ? "Run the check as the store's owner." : "", for_all});
    }
}

// Logins do not look above the store. Whoever can write there cannot forge records, but can move the store
// away.
void audit_parents(const Site& site, Findings& findings) {
    for (fs::path path = fs::weakly_canonical(fs::absolute(site.store())); path.has_relative_path();) {
        path = path.parent_path();
        struct stat status {};
        if (stat(path.c_str(), &status) != 0) continue;
        const bool ours = has_trusted_owner(status);
        // The audit of shadow reports /etc, where no change of password works unless only root can write.
        if (is_trusted(status) || (ours && (status.st_mode & S_ISVTX) != 0) ||
            (site.is_system() && path == "/etc")) {
            continue;
        }
        findings.push_back(
            {"unsafe-mode", path, "others can replace the store through this directory",
             ours ? (status.st_uid == 0 ? concat("chmod +t ", path_word(path))
                                        : in_store_command("chmod +t " + path_word(path)))
                  : "",
             Severity::warning,
             ours ? "" : "It belongs to another user: move the store, or check it as that user."});
    }
}

Secret random_password() {
    std::array<std::uint8_t, 12> bytes{};
    fill_random(bytes);
    return Secret(to_hex(bytes));
}

// Tries both kinds of record that an account will have: the imported one, and the fully protected one that
// replaces it at the first login.
void try_records(const Site& site, const Oracle& oracle) {
    const Secret right = random_password();
    const std::string setting = site.policy({}, std::nullopt).fresh_setting();
    const Secret unix_hash = site.libraries().crypt(right, setting);
    for (const Record& made : {wrap(oracle, unix_hash.reveal()), seal(oracle, right, setting)}) {
        const Record record = parse_record(format_record(made), "the trial record");
        if (!matches(oracle, record, right)) {
            fail(Fault::system, "crooked made this record as a test, and it refuses the right password");
        }
        if (matches(oracle, record, random_password())) {
            fail(Fault::system, "crooked made this record as a test, and it takes a wrong password");
        }
    }
}

}  // namespace

std::string modes_remedy(const Site& site) {
    const std::string remedy = Modes(site).remedy("-R " + path_word(site.store()));
    // That takes the group's right to add an alarm away, which the set-id helper needs.
    const auto group = site.is_system() && !remedy.empty() ? shadow_group(site) : std::nullopt;
    return group && geteuid() == 0 ? concat(remedy, " && ", alarms_remedy(site, *group)) : remedy;
}

Finding damaged_store(const Site& site, const Error& error) {
    Finding finding{"damaged-store", site.store(), error.what(),
                    error.fault() == Fault::unsafe ? modes_remedy(site) : ""};
    // --init repairs only the store, so it is no remedy for another file, such as shadow.
    if (error.fault() == Fault::damaged && error.lies_in(site.store())) {
        finding.remedy = command(site, "--init");
        finding.advice =
            "The remedy makes the store work again, and names any account whose password is lost. A backup "
            "brings those back.";
    }
    return finding;
}

void audit_store_modes(const Site& site, Findings& findings) {
    if (!path_exists(site.store())) return;
    if (site.root().empty()) audit_parents(site, findings);
    const Modes modes(site);
    const std::string for_all = modes_remedy(site);
    audit_mode(modes, site.store(), for_all, findings);
    if (!fs::is_directory(fs::symlink_status(site.store()))) return;
    // A directory that cannot be entered has been reported already.
    fs::recursive_directory_iterator entries(site.store(), fs::directory_options::skip_permission_denied);
    for (const auto& entry : entries) {
        if (entry.path() == fs::path(site.store()) / alarms_directory) {
            entries.disable_recursion_pending();
        } else if (entry.path().filename() != ".new") {
            audit_mode(modes, entry.path(), for_all, findings);
        }
    }
}

void audit_alarms(const Site& site, Findings& findings) {
    const std::string directory = site.in_store(alarms_directory);
    const std::string remedy =
        in_store_command(concat("find ", path_word(directory), " -mindepth 1 -delete"));
    struct stat folder {};
    lstat(directory.c_str(), &folder);  // a failure leaves zeros
    const auto group = site.is_this_host() && site.is_ready() ? shadow_group(site) : std::nullopt;
    if (group && (folder.st_mode != (S_IFDIR | shared_alarms_mode) || folder.st_gid != *group)) {
        findings.push_back({"unsafe-mode", directory, "crooked-chkpwd cannot record an alarm there",
                            alarms_remedy(site, *group), Severity::warning, "", modes_remedy(site)});
    }
    for (const std::string& report : recorded_alarms(site)) {
        struct stat status {};
        lstat(concat(directory, "/", report).c_str(), &status);  // a failure leaves zeros
        std::string_view user = report;
        if (user.starts_with("user=")) take_until(user, '=');
        findings.push_back(
            {"alarm", std::string(take_until(user, ' ')),
             concat("SHA-512 showed a backdoor or a fault in a login on ",
                    date_of(status.st_mtime / seconds_per_day), ", which was refused: ", user),
             remedy, Severity::error,
             concat(
                 "Someone may have typed a backdoor's trigger. Reinstall OpenSSL and Nettle from a trusted "
                 "source, and run ",
                 command(site, "--rotate"), ". The remedy then deletes the record of every alarm.")});
    }
}

void audit_randomness(Snapshot& snapshot, Findings& findings) {
    const Site& site = snapshot.site();
    if (!site.is_ready()) {
        const bool never_used =
            site.is_system() && !path_exists(site.store()) && !path_exists(spare_of(site));
        findings.push_back({"no-store", site.store(),
                            never_used ? "there is no store yet" : "the store is missing or incomplete",
                            command(site, "--init"), never_used ? Severity::warning : Severity::error});
        return;
    }
    Store& store = snapshot.store();
    const auto add = [&](const std::string& subject, std::string problem) {
        findings.push_back(
            {"newer-library", subject, std::move(problem), command(site, "--rotate"), Severity::warning});
    };
    try {
        static_cast<void>(store.users());
        const std::string id = store.oracle(store.current_id()).id();
        const auto origin = store.randomness().read(id + ".origin", max_record_size);
        if (!origin) {
            add(id,
                "the store's random value R has no .origin file to date it, so the hash libraries may be "
                "newer than it");
            return;
        }
        if (!has_passed_watchdog(origin->reveal())) {
            add(id,
                "the store's random value R was drawn by an earlier release, whose test of the hash "
                "libraries does not cover records of version 2");
        }
        for (const std::string& library : libraries_changed_since(site.libraries(), origin->reveal())) {
            add(library,
                "the library is newer than the store's random value R, so a backdoor in it could have been "
                "written to fit R");
        }
    } catch (const Error& error) {
        if (error.fault() != Fault::damaged && error.fault() != Fault::unsafe) throw;
        findings.push_back(damaged_store(site, error));
    }
}

void audit_by_trial(const Site& site, Findings& findings) {
    try {
        if (site.is_ready()) {
            Store store(site);
            try_records(site, store.oracle(store.current_id()));
        } else {
            try_records(site, Oracle(site.libraries(), Randomness::draw()));
        }
    } catch (const Error& error) {
        if (error.fault() == Fault::denied) throw;
        if (error.lies_in(site.store())) {
            findings.push_back(damaged_store(site, error));
            return;
        }
        findings.push_back({"trial-failed", "a trial record", error.what(), "", Severity::error,
                            "Look at ENCRYPT_METHOD and its cost in login.defs, at the free memory, and at "
                            "whether libxcrypt, OpenSSL and Nettle are intact."});
    }
}

}  // namespace crooked::tool
