// This file works out what a plan changes in the PAM stacks, and applies it. A run first saves the affected
// files and links in memory, so that it can roll the change back.

#include "pam_edit/plans/plan.h"

#include <unistd.h>

#include <algorithm>
#include <filesystem>

#include "base/error.h"
#include "change/durable.h"
#include "cli/output.h"
#include "host/console/run_program.h"
#include "host/tree_files.h"
#include "pam_edit/jumps.h"
#include "pam_edit/plans/authselect.h"

namespace crooked::tool {
namespace {

// Replaces a file in one step, and keeps its owner, mode and labels. With no text, it removes the file.
void put(const Site& site, const std::string& file, const std::optional<std::string>& text) {
    if (read_in_tree(site, file) == text) return;
    const std::filesystem::path path = text ? real_path(site, file) : site.entry(file);
    const std::string name = path.filename();
    const auto folder = Directory::open(path.parent_path());
    if (!folder) fail(Fault::system, "cannot write ", file, ": its folder is missing");
    if (text) {
        struct stat old = folder->status();  // a new file gets its folder's owner
        const bool exists = stat(path.c_str(), &old) == 0;
        const Ownership ownership{old.st_uid, old.st_gid, exists ? old.st_mode & 0777U : 0644U};
        StagedFile(*folder, ".crooked-new", *text, ownership, exists ? name.c_str() : nullptr).publish(name);
    } else {
        remove_file(*folder, name);
    }
    sync(*folder);
}

// Anyone may run "authselect current" or --check, so the folder is public whatever our umask is.
void make_public_folder(const std::filesystem::path& path) {
    if (std::filesystem::exists(path)) return;
    make_public_folder(path.parent_path());
    if (mkdir(path.c_str(), 0755) != 0 || chmod(path.c_str(), 0755) != 0) {
        fail_errno("cannot create ", path.native());
    }
}

}  // namespace

PamFiles after_plan(PamFiles files, const Plan& plan) {
    return with_texts(with_texts(std::move(files), plan.generated), plan.edited);
}

void add_texts(const PamFiles& before, const Texts& texts, Plan& plan) {
    PamFiles after = with_texts(after_plan(before, plan), texts);
    plan.edited.insert(texts.begin(), texts.end());
    // Links may give a file two names, and the plan must not write an older text under the other name.
    for (auto& [file, text] : plan.edited) text = after.text(file).value_or("");
}

Texts files_in(const Site& site, const std::string& folder) {
    Texts files;
    for (const std::string& name : names_in_tree(site, folder)) {
        const std::string file = concat(folder, "/", name);
        if (S_ISREG(mode_in_tree(site, file))) files[name] = read_in_tree(site, file).value_or("");
    }
    return files;
}

PlanRun::PlanRun(const Site& site, const Plan& plan) : site_(site), plan_(plan) {
    if (!plan.profile_folder.empty()) {
        had_profile_folder_ = mode_in_tree(site, plan.profile_folder) != 0;
        save_folder(plan.profile_folder);
        for (const auto& [name, text] : plan.profile_files) {
            before_.try_emplace(concat(plan.profile_folder, "/", name));
        }
    }
    for (const auto& [file, text] : plan.edited) before_[file] = read_in_tree(site, file);
    // authselect deletes each of its links before it makes that link again.
    for (const std::string& name : names_in_tree(site, "/etc/pam.d")) save_link("/etc/pam.d/" + name);
    save_link("/etc/nsswitch.conf");

    const sigset_t held = set_of_signals({SIGHUP, SIGINT, SIGQUIT, SIGTERM});
    pthread_sigmask(SIG_BLOCK, &held, &signals_before_);
}

PlanRun::~PlanRun() {
    try {
        if (!is_kept_) undo();
    } catch (const std::exception& error) {
        complain(concat("the PAM configuration could not be put back: ", error.what(),
                        "; keep this shell open, and run crooked-passwd --check"));
    }
    pthread_sigmask(SIG_SETMASK, &signals_before_, nullptr);
}

void PlanRun::apply() {
    const std::string& folder = plan_.profile_folder;
    if (!folder.empty()) {
        make_public_folder(folder);
        for (const auto& [name, text] : files_in(site_, folder)) {
            if (!plan_.profile_files.contains(name)) put(site_, concat(folder, "/", name), std::nullopt);
        }
    }
    // A profile's record of its origin says that the profile is up to date, so an update writes it last. If
    // we are killed before that, --check still reports the profile as outdated.
    Texts profile = plan_.profile_files;
    const auto late_origin =
        had_profile_folder_ ? profile.extract(std::string(origin_name)) : Texts::node_type();
    for (const auto& [name, text] : profile) put(site_, concat(folder, "/", name), text);
    if (!plan_.command.empty()) run_command();
    for (const auto& [file, text] : plan_.edited) put(site_, file, text);
    if (late_origin) put(site_, concat(folder, "/", origin_name), late_origin.mapped());
}

void PlanRun::keep() {
    is_kept_ = true;
    const std::string& folder = plan_.unused_folder;
    if (folder.empty()) return;
    // A subfolder or a hidden file is the administrator's, and keeps the folder from being deleted.
    std::error_code error;
    for (const auto& [name, text] : files_in(site_, folder)) {
        std::filesystem::remove(concat(folder, "/", name), error);
    }
    std::filesystem::remove(folder, error);
    if (error) warn(concat(folder, " is no longer used, but cannot be deleted: ", error.message()));
}

// authselect takes no lock. Looking again at the last moment keeps us, and our undo(), from reverting what
// someone else has selected meanwhile, which may be a second factor.
void PlanRun::run_command() {
    for (const auto& [file, text] : plan_.premises) {
        if (read_in_tree(site_, file) == text) continue;
        fail(Fault::refused, "another program has just changed ", file,
             ", so nothing was changed; run this again");
    }
    for (const std::string& folder : plan_.folders) save_folder(folder);
    run_manager(plan_.command);
}

void PlanRun::save_folder(const std::string& folder) {
    for (auto& [name, text] : files_in(site_, folder)) before_[concat(folder, "/", name)] = std::move(text);
}

void PlanRun::save_link(const std::string& path) {
    std::error_code is_no_link;
    const std::filesystem::path target = std::filesystem::read_symlink(site_.entry(path), is_no_link);
    if (!is_no_link) links_[site_.entry(path)] = target;
}

void PlanRun::undo() const {
    for (const auto& [path, target] : links_) {
        if (symlink(target.c_str(), path.c_str()) != 0 && errno != EEXIST) fail_errno("cannot create ", path);
    }
    for (const auto& [file, text] : before_) put(site_, file, text);
    if (!plan_.profile_folder.empty() && !had_profile_folder_) rmdir(plan_.profile_folder.c_str());
}

std::optional<std::string> find_manager(std::string_view name) {
    for (const char* folder : {"/usr/sbin/", "/usr/bin/", "/sbin/", "/bin/"}) {
        if (std::string path = concat(folder, name); access(path.c_str(), X_OK) == 0) return path;
    }
    return std::nullopt;
}

std::string run_manager(const std::vector<std::string>& command, std::vector<std::string> variables) {
    variables.emplace_back("DEBIAN_FRONTEND=noninteractive");
    ProgramResult result = run_program(command, StandardError::added_to_output, std::move(variables));
    if (result.succeeded) return std::move(result.output);
    std::string said = result.output.substr(0, result.output.find_last_not_of('\n') + 1);
    std::ranges::replace(said, '\n', ' ');
    fail(Fault::system, command.front(), " failed, so nothing was changed", said.empty() ? "" : ": ", said);
}

std::vector<std::string> rules_in(const std::string& text) {
    std::vector<std::string> rules;
    for (const PamLine& line : split_pam_file(text, Release::since_1_6).lines) {
        std::string& rule = rules.emplace_back();
        for (const PamWord& word : line.words) {
            rule += concat(rule.empty() ? "" : " ",
                           word.spelling.substr(word.spelling.find_first_not_of(" \t\n")));
        }
    }
    return rules;
}

Texts changed_stacks(PamFiles& before, PamFiles& after, const Plan& plan) {
    Texts stacks;
    for (const Texts* texts : {&plan.generated, &plan.edited}) {
        for (const auto& [file, planned] : *texts) {
            const std::string text = after.text(file).value_or("");
            if (rules_in(text) != rules_in(before.text(file).value_or(""))) stacks[file] = text;
        }
    }
    return stacks;
}

void plan_jump_corrections(PamFiles& before, Plan& plan) {
    if (!plan.changes_something()) return;
    const Site& site = before.site();
    // authselect would overwrite an edit to its stacks. Their jumps are corrected in the profile.
    Names left_alone;
    if (plan.manager == "authselect") {
        for (const auto& [file, text] : plan.generated) left_alone.insert(real_path(site, file));
    }
    PamFiles after = after_plan(before, plan);
    const Texts corrections = edited_texts(after, jump_corrections(before, after, left_alone));
    add_texts(before, corrections, plan);
    for (const auto& [file, text] : corrections) plan.files_with_moved_jumps.insert(file);
    after = with_texts(after, corrections);
    // If our corrections would undo all of the manager's changes, the manager need not run.
    if (!corrections.empty() && changed_stacks(before, after, plan).empty()) {
        plan.command.clear();
        plan.edited.clear();
        for (auto& [file, text] : plan.generated) text = before.text(file).value_or("");
    }
}

}  // namespace crooked::tool
