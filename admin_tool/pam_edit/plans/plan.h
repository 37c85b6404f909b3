// A Plan says what --enable, --disable or --mend is going to do to the PAM configuration. A PlanRun carries
// it out and can undo it, and nothing else writes a PAM file.
#pragma once

#include <csignal>
#include <set>

#include "pam_edit/edits.h"

namespace crooked::tool {

// The steps are taken in the order of the members. A plan with no steps changes nothing.
struct Plan {
    std::string manager = "none";      // the program that writes this system's shared stacks
    std::vector<std::string> folders;  // the manager may change any file that is directly in one of these
    std::string profile;               // authselect's profile afterwards
    Texts premises;  // the manager is run only if these files are still as they were when the plan was made

    std::string profile_folder;  // is to hold `profile_files` and nothing else
    Texts profile_files;
    std::vector<std::string> command;  // runs the manager
    Texts generated;                   // every shared stack, as it will be once the manager has run
    Texts edited;                      // stacks that we then write ourselves
    std::string unused_folder;         // a profile of ours that is deleted once the result has been accepted
    std::string kept_folder;           // a profile of ours that is left behind, because it was edited by hand

    // These files have a jump which the manager alone would take off its target.
    std::set<std::string> files_with_moved_jumps;

    [[nodiscard]] bool changes_something() const { return !command.empty() || !edited.empty(); }
};

// Returns the PAM files as the plan would leave them.
PamFiles after_plan(PamFiles files, const Plan& plan);

// Adds new texts to the files that the plan writes itself.
void add_texts(const PamFiles& before, const Texts& texts, Plan& plan);

// Returns the rules of a file, each with single blanks between its words.
std::vector<std::string> rules_in(const std::string& text);

// Returns the new text of each of the plan's files whose rules differ between `before` and `after`.
Texts changed_stacks(PamFiles& before, PamFiles& after, const Plan& plan);

// Adds an edit for each jump that the plan's manager would take off its target.
void plan_jump_corrections(PamFiles& before, Plan& plan);

// Carries a plan out. Only a plan without a manager or a profile can be carried out in a tree.
// Unless keep() is called, the destructor puts every file back as it was.
// While it exists, Ctrl-C, a hang-up and SIGTERM wait, for this process and for the manager.
class PlanRun : NotCopyable {
  public:
    PlanRun(const Site& site, const Plan& plan);
    ~PlanRun();

    void apply();
    void keep();

  private:
    void run_command();
    void save_folder(const std::string& folder);
    void save_link(const std::string& path);
    void undo() const;

    const Site& site_;
    const Plan& plan_;
    std::map<std::string, std::optional<std::string>> before_;  // nothing for a file that was not there
    std::map<std::string, std::string> links_;                  // what each link pointed to
    sigset_t signals_before_{};
    bool had_profile_folder_ = false;
    bool is_kept_ = false;
};

// Returns the regular files that are directly in a folder, by name. Links are followed.
Texts files_in(const Site& site, const std::string& folder);

// Returns the path of pam-auth-update or authselect on this machine. The caller's PATH is not searched.
std::optional<std::string> find_manager(std::string_view name);

// Runs the manager so that it asks no questions, and returns all that it printed. Throws if it fails.
std::string run_manager(const std::vector<std::string>& command, std::vector<std::string> variables = {});

}  // namespace crooked::tool
