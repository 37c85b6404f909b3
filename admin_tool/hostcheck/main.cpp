// crooked-hostcheck: reads this host's PAM stacks and unit files on behalf of a login that is about to retire
// a Unix hash, so that the login itself holds no parser for them. lib/change/hostcheck.h is its client.
//
// It exits with 0 if nothing stands in the way. Otherwise it prints the reason, and the hash stays.
#include <sys/stat.h>
#include <unistd.h>

#include <cstdio>

#include "base/error.h"
#include "console/console.h"
#include "stack/pam_flow.h"

namespace {

using namespace crooked;

std::string obstacle(const std::vector<std::string>& words) {
    const Site site = Site::system();
    if (words == std::vector<std::string>{"stack"}) return shared_stack_fault(site);
    if (words == std::vector<std::string>{"console"}) return marker_obstacle(site);
    if (words.size() != 3 || words[0] != "root" || words[1].size() != 1) {
        return "crooked-hostcheck is run by crookedd; use crooked-passwd --check to examine this host\n";
    }
    adapt_console(site, static_cast<RootChange>(words[1][0]), words[2]);
    return {};
}

}  // namespace

int main(int argc, char** argv) {
    umask(077);
    try {
        const std::string reason = obstacle({argv + std::min(argc, 1), argv + argc});
        if (reason.empty()) return 0;
        dprintf(STDOUT_FILENO, "%s", reason.c_str());
    } catch (const std::exception& error) {
        dprintf(STDOUT_FILENO, "%s", error.what());
    }
    return 1;
}
