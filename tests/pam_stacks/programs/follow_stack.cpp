// Runs services made of pam_scripted.so, either through libpam or through our reading of their files.
//
//     follow_stack libpam|crooked DIRECTORY/SERVICE...
//
// A bare SERVICE is looked for where libpam looks. Each gives one line: the rules that ran and "=RESULT", for
// pam_authenticate, pam_setcred and pam_chauthtok in turn; or "no start".
#include <security/pam_appl.h>
#include <syslog.h>

#include "host/stack/pam_walk.h"
#include "script.h"

namespace {

using namespace crooked;
using script::Pass;

void print_result(int code) {
    std::printf(" =%d", code);
}

void ask_libpam(const std::string& directory, const std::string& name) {
    const pam_conv conversation{};
    pam_handle_t* handle = nullptr;
    if (pam_start_confdir(name.c_str(), "ann", &conversation, directory.empty() ? nullptr : directory.c_str(),
                          &handle) != PAM_SUCCESS) {
        std::printf("no start");
        return;
    }
    print_result(pam_authenticate(handle, 0));
    print_result(pam_setcred(handle, PAM_ESTABLISH_CRED));
    print_result(pam_chauthtok(handle, 0));
    pam_end(handle, PAM_SUCCESS);
}

int walk_through(const PamStack& stack, Pass pass, Lineage lineage, std::map<std::size_t, int>& frozen) {
    Walk walk(stack);
    while (const PamRule* rule = walk.rule()) {
        std::vector<const char*> arguments;
        for (const std::string& argument : rule->arguments) arguments.push_back(argument.c_str());
        const auto forced = walk.forced_result();
        const int code = forced ? *forced : script::run(pass, arguments);
        const int first = frozen.try_emplace(walk.index(), code).first->second;
        if (pass == Pass::setcred) {
            walk.replay(code, first, lineage);
        } else {
            walk.take(code);
        }
    }
    return walk.verdict();
}

void predict(Libpam libpam, const std::string& directory, const std::string& name) {
    if (!directory.empty()) libpam.service_directories = {directory};
    PamFiles files(Site::system(), libpam);
    PamService service = files.start(name);
    if (service.fatal || (service.file.empty() && files.read("other").file.empty())) {
        std::printf("no start");
        return;
    }
    std::map<std::size_t, int> frozen;
    for (const Pass pass : {Pass::authenticate, Pass::setcred}) {
        print_result(walk_through(service.rules[Group::auth], pass, libpam.lineage, frozen));
    }
    const PamStack& change = service.rules[Group::password];
    const int first = walk_through(change, Pass::preliminary, libpam.lineage, frozen);
    print_result(first == PAM_SUCCESS ? walk_through(change, Pass::update, libpam.lineage, frozen) : first);
}

}  // namespace

// libpam leaks the rules of a file that it gives up on.
// NOLINTNEXTLINE(bugprone-reserved-identifier): the sanitizer looks for this name
extern "C" [[gnu::visibility("default")]] const char* __lsan_default_suppressions() {
    return "leak:libpam.so\n";
}

int main(int argc, char** argv) {
    if (argc < 2) return 2;
    setlogmask(LOG_MASK(LOG_EMERG));
    const Libpam libpam = find_libpam(Site::system());
    for (const std::string path : std::span(argv + 2, argv + argc)) {
        const std::size_t slash = path.rfind('/');
        const std::string directory = slash == std::string::npos ? "" : path.substr(0, slash);
        if (std::string_view(argv[1]) == "libpam") {
            ask_libpam(directory, path.substr(slash + 1));
        } else {
            predict(libpam, directory, path.substr(slash + 1));
        }
        std::printf("\n");
    }
}
