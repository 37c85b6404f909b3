// This client runs crooked-probe, which tests in a sandbox whether libpam loads our module.
#pragma once

#include <string>
#include <vector>

namespace crooked::probe {

// Returns the probe's packet. If the probe gives none, it returns one that says `broken` and why.
std::string ask(const std::string& service, const std::string& module_file,
                const std::vector<std::string>& pam_files);

}  // namespace crooked::probe
