// This file writes the tool's entries in syslog and, through libaudit, in the kernel's audit log.

#include "cli/journal.h"

#include <libaudit.h>
#include <syslog.h>
#include <unistd.h>

#include "base/file.h"
#include "cli/output.h"

namespace crooked::tool {

void record_change(const Site& site, std::string_view operation, std::string_view user) {
    openlog("crooked-passwd", LOG_PID, LOG_AUTHPRIV);
    const std::string line =
        concat(operation, " by uid=", std::to_string(getuid()), " store=", log_field(site.store()),
               user.empty() ? "" : " user=", log_field(user));
    syslog(LOG_NOTICE, "%s", line.c_str());

    // The audit log is about this host's accounts, not an image's or a service's.
    if (!site.is_system() || !site.root().empty()) return;
    static const Descriptor audit(audit_open());
    if (!audit) return;  // the kernel has no audit support
    // libaudit hex-encodes a name that could be taken for another field. The change stands if logging fails.
    const std::string op(operation);
    const std::string name(user.empty() ? "?" : user);
    [[maybe_unused]] const int logged = audit_log_acct_message(
        audit.get(), user.empty() ? AUDIT_USYS_CONFIG : AUDIT_USER_CHAUTHTOK, nullptr, op.c_str(),
        name.c_str(), static_cast<unsigned>(-1), nullptr, nullptr, nullptr, 1);
}

void log_from_cells(int priority, const std::string& message) {
    openlog("crooked-passwd", LOG_PID, LOG_AUTHPRIV);
    syslog(priority, "%s; service=crooked-passwd rhost=", message.c_str());
    warn(message);
}

}  // namespace crooked::tool
