// crooked-probe SERVICE MODULE-FILE answers with one packet on descriptor 0: a letter, and then any cause.
#pragma once

namespace crooked::probe {

constexpr char loaded = '+';    // pam_start loaded the file
constexpr char loadable = '?';  // it did not, yet the file loads
constexpr char broken = '-';

constexpr unsigned packet_limit = 1024;

}  // namespace crooked::probe
