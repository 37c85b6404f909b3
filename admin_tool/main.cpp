// crooked-passwd: turns the command line into an action, and its failure into an exit status.
#include <crooked/crooked.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cstdio>

#include "base/error.h"
#include "cli/output.h"
#include "commands/actions.h"

namespace {

using namespace crooked;
using namespace crooked::tool;

Exit run(const Options& options) {
    switch (options.action) {
        case Action::set:
            return set_password(options);
        case Action::verify:
            return verify_password(options);
        case Action::init:
            return initialise(options);
        case Action::lock:
            return set_lock(options, Lock::on);
        case Action::unlock:
            return set_lock(options, Lock::off);
        case Action::status:
            return show_status(options);
        case Action::list:
            return show_list(options);
        case Action::remove:
            return remove_account(options);
        case Action::batch:
            return set_batch(options);
        case Action::import:
            return import_hashes(options);
        case Action::rotate:
            return rotate(options);
        case Action::watchdog:
            return run_watchdog(options);
        case Action::check:
            return check(options);
        case Action::protect:
        case Action::unprotect:
            fail(Fault::system, "this build cannot do that");
        case Action::version:
            print(concat("crooked-passwd ", crooked_version()));
            break;
        case Action::help:
            print_raw(help_text());
            break;
    }
    return Exit::done;
}

Exit run_and_report(int argc, char** argv) {
    try {
        const Exit status = run(parse_options(argc, argv));
        if (std::fflush(stdout) != 0 || std::ferror(stdout) != 0) {
            fail(Fault::system, "cannot write to standard output");
        }
        return status;
    } catch (const UsageError& error) {
        complain(concat(error.what(), "; see crooked-passwd --help"));
        return Exit::usage;
    } catch (const Error& error) {
        const bool needs_root = error.fault() == Fault::denied && geteuid() != 0;
        complain(concat(error.what(), needs_root ? "; run it as root or as the store's owner" : ""));
        return error.fault() == Fault::refused ? Exit::refused : Exit::failed;
    } catch (const std::exception& error) {
        complain(error.what());
        return Exit::failed;
    }
}

}  // namespace

int main(int argc, char** argv) {
    umask(077);
    const rlimit no_core{0, 0};  // a core file would hold passwords
    setrlimit(RLIMIT_CORE, &no_core);
    return static_cast<int>(run_and_report(argc, argv));
}
