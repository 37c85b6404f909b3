// These functions keep the rescue console safe while root is enrolled. sulogin reads only shadow: it refuses
// a marker, and with --force it takes one for "no password" and opens a root shell. So uid 0 gets a marker
// only once systemd has read two drop-ins that put our own prompt in sulogin's place.
//
// Only the tool and crooked-sulogin --sync write the drop-ins. A login checks for them, and keeps root's hash
// if they are missing. Drop-ins that outlast the marker do no harm, since our prompt hands over to the stock
// one.
//
// Everything here works on the running host or on the site's tree, and does nothing for a named store.
#pragma once

#include "change/console_guard.h"
#include "host/console/forcing.h"
#include "store/accounts.h"

namespace crooked {

enum class DropIns : std::uint8_t {
    not_needed,  // no systemd
    missing,     // one or both, or they are not as we write them, or the running systemd has yet to read them
    overridden,  // by a file that systemd reads after ours
    in_force,
};

struct Console {
    std::vector<Forcing> forcings;
    DropIns drop_ins = DropIns::not_needed;
    std::string overriding_file;
    std::string prompt;  // crooked-sulogin, as the host names it
    bool prompt_is_installed = false;
    // Our prompt is installed, and hands a root that is not ours to the very program that the units would
    // run.
    bool can_hand_over = false;
    std::string obstacle;  // why drop-ins cannot make this console safe, and what to do
};

Console inspect_console(const Site& site);

// A line that has been lost from shadow may have held a marker too.
inline bool may_have_marker(const Account& account) {
    return account.field.is_marker() || (account.shadow.empty() && account.field.body == "x");
}

// The tool installs missing drop-ins before it writes a marker, so they are an obstacle only to a login.
enum class Writer : std::uint8_t { tool, login };

// Returns why uid 0 must not get a marker, because of the console or of dracut's next initramfs, and what to
// do. It returns no text if nothing stands in the way.
std::string marker_obstacle(const Site& site, Writer writer = Writer::tool);

// Call it before uid 0 goes from a marker to a lock. The stock prompt then comes back, so this throws
// Fault::refused if that prompt is forced, on the host or in dracut's next initramfs.
void require_console_safe_for_lock(const Site& site, std::string_view name);

// Returns true if sync_drop_ins() would install the drop-ins.
bool lacks_drop_ins(const Site& site);

enum class Package : std::uint8_t { stays, goes };

// Installs or removes the drop-ins, and waits until a running systemd has read the change. It can be
// repeated, and then finishes an installation that was killed.
//
// A marker on uid 0 needs the drop-ins, and an obstacle to them is then thrown. While the package stays, a
// protected host has them even without such a marker, so that a login or passwd can enrol root later. That
// must not change how the administrator gets in meanwhile, so it is done only where our prompt can hand over.
void sync_drop_ins(const Site& site, Package package = Package::stays);

// This is the tool's ConsoleGuard for a Transaction.
void adapt_console(const Site& site, RootChange change, std::string_view name);

}  // namespace crooked
