// A Plan says what --enable or --disable is going to do to the PAM configuration. A PlanRun carries it out,
// and can undo it.
#pragma once

#include <csignal>
#include <map>
#include <set>

#include "host/stack/pam_config.h"

namespace crooked::tool {

// The texts of files, by their paths inside the root.
using Texts = std::map<std::string, std::string>;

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

// Carries a plan out on this host. Unless keep() is called, the destructor puts every file back as it was.
// While it exists, Ctrl-C, a hang-up and SIGTERM wait, for this process and for the manager.
class PlanRun {
  public:
    PlanRun(const Site& site, const Plan& plan);
    PlanRun(const PlanRun&) = delete;
    PlanRun& operator=(const PlanRun&) = delete;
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

}  // namespace crooked::tool
