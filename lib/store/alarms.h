// An alarm says that SHA-512 has behaved as only a broken or backdoored library does. syslog forgets, so each
// alarm also leaves an empty file in the store's directory alarms/, which --check reports.
//
// The file's name is the whole report. So it needs no free block, and a user's limit on the size of files
// cannot suppress it. The same report makes no second file, and the number of files is limited.
#pragma once

#include "store/site.h"

namespace crooked {

constexpr const char* alarms_directory = "alarms";
// This is its mode if the store has a group. The sticky bit keeps a member from deleting an alarm that root
// has left.
constexpr mode_t shared_alarms_mode = 01770;

// Makes the directory, or mends its owner and mode. If the store's group may read the store, it may add an
// alarm too, because the set-id helper has no other right. Returns whether anything was changed.
CROOKED_PRIVATE bool prepare_alarms(const Site& site);

// This never throws: the login is refused and logged whether or not the store can be written.
CROOKED_PRIVATE void record_alarm(const Site& site, std::string_view user, std::string_view pam_service,
                                  std::string_view remote_host) noexcept;

// Returns the reports, such as "user=ann service=sshd rhost=192.0.2.7".
CROOKED_PRIVATE std::vector<std::string> recorded_alarms(const Site& site);

}  // namespace crooked
