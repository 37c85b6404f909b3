// These functions keep the rescue console safe while root is enrolled. sulogin reads only shadow: it refuses
// a marker, and with --force it takes one for "no password" and opens a root shell. So a marker on uid 0
// needs our own prompt in sulogin's place.
//
// Everything here works on the running host or on the site's root, and does nothing for a named store.
#pragma once

#include <cstdint>
#include <vector>

#include "change/console_guard.h"
#include "store/site.h"

namespace crooked {

// A file that makes sulogin run with --force.
struct Forcing {
    enum class Cure : std::uint8_t { drop_ins, by_hand };

    std::string file;  // as this process opens it
    Cure cure = Cure::by_hand;
};

enum class DropIns : std::uint8_t {
    not_needed,  // no systemd
    missing,     // one or both, or they are not as we write them
    overridden,  // by a file that systemd reads after ours
    in_force,
};

struct Console {
    std::vector<Forcing> forcings;
    DropIns drop_ins = DropIns::not_needed;
    std::string overriding_file;
    std::string prompt;  // crooked-sulogin, as the host names it
    bool prompt_is_installed = false;
};

Console inspect_console(const Site& site);

// Returns why guard_console() cannot make the rescue console safe and what to do, or no text if it can.
std::string drop_in_obstacle(const Site& site);

// Returns why uid 0 must not get a marker here: the obstacle above, or one that concerns the next initramfs.
std::string marker_obstacle(const Site& site);

// Call it before uid 0 goes from a marker to a lock. The stock prompt then comes back, so this throws
// Fault::refused if that prompt is forced, on the host or in dracut's next image.
void require_console_safe_for_lock(const Site& site, std::string_view name);

enum class ConsoleChange : std::uint8_t { none, changed };

// Call it before a marker goes on uid 0. It installs the drop-ins, durably, or throws Fault::refused with the
// obstacle. After a change it signals a running systemd to reload, and does not wait for that.
ConsoleChange guard_console(const Site& site);

// Call it once no account of uid 0 has a marker. Drop-ins that stay behind do no harm, since our prompt then
// hands over to the stock one.
ConsoleChange release_console(const Site& site);

// This is the ConsoleGuard for a Transaction. It calls whichever of the functions above the change needs.
void adapt_console(const Site& site, RootChange change, std::string_view name);

}  // namespace crooked
