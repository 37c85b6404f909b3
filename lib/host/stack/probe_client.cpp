// This file starts crooked-probe with a time limit, and checks that its answer is a known one.

#include "host/stack/probe_client.h"

#include "base/error.h"
#include "host/stack/probe_protocol.h"
#include "process/installed.h"

namespace crooked::probe {

std::string ask(const std::string& service, const std::string& module_file,
                const std::vector<std::string>& pam_files) {
    try {
        std::vector<std::string> command{libexec_program("crooked-probe"), service, module_file};
        command.insert(command.end(), pam_files.begin(), pam_files.end());
        std::string packet = ask_program(command, std::chrono::seconds(patience_seconds));
        if (packet.front() == loaded || packet.front() == loadable || packet.front() == broken) return packet;
        return broken +
               std::string(
                   "crooked-probe, which tries to load the module, gave an answer that makes no sense");
    } catch (const Error& error) {
        return broken + std::string(error.what());
    }
}

}  // namespace crooked::probe
