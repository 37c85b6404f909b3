// crooked-probe SERVICE MODULE-FILE [FILE]... answers with one packet on descriptor 0: a letter, and then any
// cause. The further files are those that libpam must be able to read for the service.
#pragma once

namespace crooked::probe {

constexpr char loaded = '+';    // pam_start loaded the file
constexpr char loadable = '?';  // it did not, yet the file loads
constexpr char broken = '-';

constexpr unsigned packet_limit = 1024;
constexpr unsigned max_files = 64;
constexpr unsigned patience_seconds = 30;

}  // namespace crooked::probe
