// This file locates the crookedd that a module would start, checks its permissions and libraries, and sends
// it a trial request.

#include "host/stack/worker_check.h"

#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <system_error>

#include "host/shared_object.h"
#include "host/stack/module_loading.h"
#include "host/tree_files.h"
#include "process/child.h"
#include "process/installed.h"

namespace crooked {
namespace {

constexpr const char* library_name = "libcrooked.so.1";

// This follows pam_module/installation.cpp. A package's module has no run path, and has the folder compiled
// in.
std::string worker_of(const Site& site, const SharedObject& module) {
    std::string_view folders = module.search_path;
    std::string worker = "/usr/libexec/crooked/crookedd";
    if (folders.starts_with('/')) {
        worker = concat(take_until(folders, ':'), "/" CROOKED_LIBEXECDIR_FROM_LIBDIR "/crookedd");
    } else if (site.root().empty() && mode_in_tree(site, worker) == 0) {
        worker = libexec_program("crookedd");  // some distributions have another libexec
    }
    return worker;
}

// Only the file's folder is resolved, so that a link is shown by its own name. Removing ".." from the text
// would be wrong: where /lib is a link to /usr/lib, /lib/../libexec is /usr/libexec.
std::string shown(const Site& site, const std::filesystem::path& path) {
    return std::filesystem::path(real_path(site, path.parent_path().native())) / path.filename();
}

// Screen lockers and many daemons are not root, and root's own trial would not notice a mode that stops them.
std::optional<WorkerProblem> find_mode_problem(const Site& site, const std::string& file, mode_t needed) {
    const auto closed = find_closed_part(site, file, needed);
    if (!closed) return std::nullopt;
    return WorkerProblem{shown(site, *closed), concat("not every user may use ", shown(site, *closed)), true};
}

// Returns the reason why the worker gave no answer, or nothing. Any answer will do, since a user who may not
// read the store is rightly declined.
std::optional<std::string> try_worker(const std::string& worker) {
    const std::array<const char*, 3> arguments{worker.c_str(), "--worker", nullptr};
    Child child;
    if (const int error = child.start(arguments.data(), SOCK_STREAM, Child::Visibility::hidden); error != 0) {
        return concat("cannot be started: ", std::generic_category().message(error));
    }
    if (send_trial_request(child.socket(), protocol::Verb::status, std::chrono::seconds(60))) {
        return std::nullopt;
    }
    return "starts, but gives no answer";
}

}  // namespace

std::set<std::string> modules_in_use(const Site& site) {
    PamFiles files(site);
    std::set<std::string> modules{"pam_crooked.so"};
    for (const char* name : {"common-auth", "system-auth", "password-auth"}) {
        PamService service = files.read(name);
        for (const PamRule& rule : service.rules[Group::auth]) {
            if (is_system_rule(rule)) modules.insert(rule.module);
        }
    }
    std::set<std::string> found;
    for (const std::string& module : modules) {
        if (auto file = files.module_file(module)) found.insert(std::move(*file));
    }
    return found;
}

std::optional<WorkerProblem> find_worker_problem(const Site& site, const std::string& module_file) {
    const auto module = read_object(site, module_file);
    // The modules before release 0.3 link libcrooked, and have no worker.
    if (!module || module->needs.empty() || is_among(library_name, module->needs)) return std::nullopt;

    const std::string path = worker_of(site, *module);
    const auto fault = [&](std::string_view problem) {
        return WorkerProblem{shown(site, path), concat(shown(site, path), " ", problem)};
    };
    if (mode_in_tree(site, path) == 0) return fault("is missing");
    const auto worker = read_object(site, path);
    if (!worker) return fault("is not a whole program");
    if (worker->machine != module->machine) return fault("is built for another machine than the module");
    if (auto closed = find_mode_problem(site, path, S_IXOTH)) return closed;

    // The loader of this host may know more folders than we do, so here only the trial decides.
    const auto library = find_library(site, *worker, library_name);
    if (auto closed = library ? find_mode_problem(site, library->path, S_IROTH) : std::nullopt) return closed;
    const auto silence = site.root().empty() ? try_worker(path) : std::nullopt;
    if (site.root().empty() && !silence) return std::nullopt;
    if (const auto lacking = missing_library(site, *worker)) {
        return fault(concat("lacks ", *lacking, ", which is missing or damaged"));
    }
    return silence ? std::optional(fault(*silence)) : std::nullopt;
}

std::optional<protocol::Reply> send_trial_request(int socket, protocol::Verb verb,
                                                  std::chrono::seconds patience) {
    using std::chrono::steady_clock;
    protocol::Request request{};
    request.version = protocol::version;
    request.verb = verb;
    request.etc = protocol::identify_etc();
    request.real_uid = getuid();
    request.isolation = Isolation::required;
    request.pam_service.assign("crooked-passwd");
    // If this fails, the server may still have said why it has hung up.
    if (send(socket, &request, sizeof request, MSG_DONTWAIT | MSG_NOSIGNAL) != sizeof request) {
        shutdown(socket, SHUT_WR);
    }

    const auto deadline = steady_clock::now() + patience;
    protocol::Reply reply{};
    for (std::size_t held = 0; steady_clock::now() < deadline;) {
        pollfd readable{socket, POLLIN, 0};
        if (poll(&readable, 1, 1000) <= 0) continue;
        const ssize_t got =
            recv(socket, reinterpret_cast<char*>(&reply) + held, sizeof reply - held, MSG_DONTWAIT);
        if (got <= 0) break;
        held = (held + static_cast<std::size_t>(got)) % sizeof reply;
        if (held != 0) continue;
        if (reply.version != protocol::version) break;
        if (reply.result != protocol::Result::log && reply.result != protocol::Result::working) return reply;
    }
    return std::nullopt;
}

}  // namespace crooked
