// This file plans --enable and --disable for a host that uses pam-auth-update. It runs that program on a
// temporary copy of the PAM files to learn what it would write.

#include "pam_edit/plans/pam_auth_update.h"

#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "base/error.h"
#include "host/tree_files.h"

namespace crooked::tool {
namespace {

constexpr const char* stacks_folder = "/etc/pam.d";
constexpr const char* state_folder = "/var/lib/pam";
constexpr const char* profiles_folder = "/usr/share/pam-configs";

// A private folder that is deleted with this object.
class Scratch : NotCopyable {
  public:
    Scratch() {
        if (mkdtemp(path_.data()) == nullptr) fail_errno("cannot create a folder in /tmp");
    }
    ~Scratch() {
        std::error_code ignored;
        std::filesystem::remove_all(path_, ignored);
    }

    [[nodiscard]] const std::string& path() const { return path_; }

    void write(const std::string& file, const std::string& text) const {
        std::ofstream stream(path_ + file, std::ios::binary);
        if (!(stream << text).flush()) fail_errno("cannot write ", path_, file);
    }

  private:
    std::string path_ = "/tmp/crooked-XXXXXX";
};

Texts shared_stacks(const Site& site) {
    Texts stacks;
    for (const char* name : {"auth", "account", "password", "session", "session-noninteractive"}) {
        const std::string file = concat(stacks_folder, "/common-", name);
        if (const auto text = read_in_tree(site, file)) stacks[file] = *text;
    }
    return stacks;
}

// Runs the command on a copy of the site's files, with a debconf database of its own, and gives the shared
// stacks that it leaves there.
Texts rehearse(const Site& site, std::vector<std::string> command) {
    const Scratch copy;
    for (const char* folder : {stacks_folder, state_folder, profiles_folder}) {
        std::filesystem::create_directories(copy.path() + folder);
    }
    for (const auto& [file, text] : shared_stacks(site)) copy.write(file, text);
    for (const char* folder : {state_folder, profiles_folder}) {
        for (const auto& [name, text] : files_in(site, folder)) copy.write(concat(folder, "/", name), text);
    }
    std::string settings = "Config: answers\nTemplates: questions\n";
    for (const char* name : {"answers", "questions"}) {
        settings += concat("\nName: ", name, "\nDriver: File\nFilename: ", copy.path(), "/", name, "\n");
    }
    copy.write("/debconf.conf", settings);

    command.insert(command.end(), {"--root", copy.path()});
    run_manager(command, {concat("DEBCONF_SYSTEMRC=", copy.path(), "/debconf.conf")});
    return shared_stacks(Site::system(copy.path()));
}

// pam-auth-update ignores an option that it does not know. A release without --root would therefore change
// the host's own files when we meant it to change a copy.
void require_options(const std::string& program) {
    const std::string script = read_in_tree(Site::system(), program).value_or("");
    for (const char* option : {"--root", "--disable"}) {
        if (script.find(concat("'", option, "'")) == std::string::npos) {
            fail(Fault::refused, "this pam-auth-update has no ", option,
                 " option; run it yourself, and choose whether crooked's profile is on");
        }
    }
}

}  // namespace

Plan plan_with_pam_auth_update(PamFiles& files, const std::vector<std::string>& arguments) {
    const Site& site = files.site();
    const auto program = find_manager("pam-auth-update");
    if (!program || mode_in_tree(site, concat(profiles_folder, "/crooked")) == 0) return {};
    require_options(*program);

    Plan plan;
    plan.manager = "pam-auth-update";
    plan.folders = {stacks_folder, state_folder};
    plan.command = {*program};
    plan.command.insert(plan.command.end(), arguments.begin(), arguments.end());
    plan.generated = rehearse(site, plan.command);
    // pam-auth-update respaces the lines that it writes. That alone is no reason to run it.
    const auto without_blanks = [](Texts texts) {
        for (auto& [file, text] : texts) std::erase_if(text, [](char c) { return c == ' ' || c == '\t'; });
        return texts;
    };
    if (const Texts now = shared_stacks(site); without_blanks(now) == without_blanks(plan.generated)) {
        plan.command.clear();
        plan.generated = now;
    }
    plan_jump_corrections(files, plan);
    return plan;
}

}  // namespace crooked::tool
