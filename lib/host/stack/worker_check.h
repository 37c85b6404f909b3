// These functions check whether pam_crooked.so finds the programs that do its work. The module loads without
// them, and then refuses enrolled accounts, so the fact that libpam loads it is not enough for retiring a
// Unix hash.
#pragma once

#include <chrono>
#include <set>

#include "protocol/protocol.h"
#include "store/site.h"

namespace crooked {

struct WorkerProblem {
    std::string file;        // the file or folder at fault, as a path on this machine
    std::string problem;     // a whole clause, which names that file
    bool is_closed = false;  // the file is sound, but its mode keeps some users out
};

// Returns the files of the installed module, and of any other copy that a shared stack names.
std::set<std::string> modules_in_use(const Site& site);

// On this host the module's crookedd is really started, and must answer. A tree's code is never run, so
// there its files are examined. A module that is itself broken gives nothing here, since why_not_loaded
// reports that.
std::optional<WorkerProblem> find_worker_problem(const Site& site, const std::string& module_file);

// Sends a request that names no account and holds no password to a worker or to the service. Returns the
// answer, or nothing if none came in time.
std::optional<protocol::Reply> send_trial_request(int socket, protocol::Verb verb,
                                                  std::chrono::seconds patience);

}  // namespace crooked
