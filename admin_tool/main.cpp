// crooked-passwd turns its command line into an action, and that action's failure into an exit status.
#include <crooked/crooked.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cstdio>
#include <filesystem>

#include "base/error.h"
#include "cli/output.h"
#include "cli/store_owner.h"
#include "commands/actions.h"
#include "commands/json.h"

namespace {

using namespace crooked;
using namespace crooked::tool;

constexpr std::string_view root_advice = "; run it as root or as the store's owner";

Exit run(Command command, const Options& options) {
    const AsStoreOwner owner(options.store ? options.site() : Site::system());
    return command(options);
}

struct Failure {
    Exit status;
    std::string message;
};

// The standard library's own texts are written for programmers, so none is shown.
Failure describe(const std::exception_ptr& failure) {
    const std::string_view advice = getuid() != 0 ? root_advice : "";
    try {
        std::rethrow_exception(failure);
    } catch (const UsageError& error) {
        const std::string_view text = error.what();
        return {Exit::usage, concat(text, text.ends_with('?') ? " See" : "; see", " crooked-passwd --help")};
    } catch (const Error& error) {
        return {error.fault() == Fault::refused ? Exit::refused : Exit::failed,
                concat(error.what(), error.fault() == Fault::denied ? advice : "")};
    } catch (const std::bad_alloc&) {
        return {Exit::failed, "out of memory; free some, and run it again"};
    } catch (const std::filesystem::filesystem_error& error) {
        return {Exit::failed,
                concat("cannot read ", error.path1().empty() ? "a directory" : error.path1().native(), ": ",
                       error.code().message(), error.code() == std::errc::permission_denied ? advice : "")};
    } catch (const std::system_error& error) {
        return {Exit::failed,
                concat("the system refused a request: ", error.code().message(), "; run it again")};
    } catch (...) {
        return {Exit::failed,
                "stopped by a fault in crooked itself; please report it, with the command that you ran"};
    }
}

Exit run_and_report(int argc, char** argv) {
    Options options;
    try {
        if (argc == 3 && argv[1] == std::string_view("--package")) return answer_package(argv[2]);
        const Command command = parse_command_line(argc, argv, options);
        const Exit status = run(command, options);
        update_dnf_guard(command, options);
        if (std::fflush(stdout) != 0 || std::ferror(stdout) != 0) {
            fail(Fault::system, "cannot write to standard output");
        }
        return status;
    } catch (...) {
        const auto [status, message] = describe(std::current_exception());
        complain(message);
        if (options.json) print_json_of_failure(message);
        return status;
    }
}

// This handles an exception that nothing could catch, as when there is no memory to report another.
[[noreturn]] void give_up() {
    static_cast<void>(
        std::fputs("crooked-passwd: cannot go on, perhaps for lack of memory; run it again\n", stderr));
    _exit(static_cast<int>(Exit::failed));
}

}  // namespace

// This command is defined here, because only the program itself is given the library's public header.
Exit crooked::tool::show_version(const Options& /*options*/) {
    print(concat("crooked-passwd ", crooked_version()));
    return Exit::done;
}

int main(int argc, char** argv) {
    std::set_terminate(give_up);
    umask(077);
    const rlimit no_core{0, 0};  // a core file would hold passwords
    setrlimit(RLIMIT_CORE, &no_core);
    return static_cast<int>(run_and_report(argc, argv));
}
