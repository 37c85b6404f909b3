// Running crooked-probe from inside any program.
#pragma once

#include <string>

namespace crooked::probe {

// The probe's packet. If there is none, one that says `broken` and why.
std::string ask(const std::string& service, const std::string& file);

}  // namespace crooked::probe
