// These functions find the rest of crooked, and tell what the module can see of the system store without
// reading a record.
#pragma once

#include <sys/types.h>

#include "base/not_copyable.h"

namespace crooked::pam {

// An InstalledFile holds the path of an installed file. It never comes from the environment or from the
// calling program.
class InstalledFile : NotCopyable {
  public:
    enum class Name { library, worker, helper };

    explicit InstalledFile(Name name);
    ~InstalledFile();

    // It is null if there was no memory for it.
    [[nodiscard]] const char* path() const { return path_; }
    [[nodiscard]] bool is_missing() const;

  private:
    char* path_ = nullptr;
};

// Returns true if the host has no system store, as far as this process can see.
[[nodiscard]] bool has_no_store();
// Returns false if file modes or a security policy keep this process from shadow or from the system store.
[[nodiscard]] bool may_read_store();

// A Glance is what shadow and the store's file names suggest about a name. It is only a hint, and never
// decides a login.
enum class Glance { enrolled, other, absent };
[[nodiscard]] Glance glance_at(const char* user);
// Returns true if passwd has a line for this name. That is only a hint, too.
[[nodiscard]] bool seems_local(const char* user);

// Returns true if the calling program is set-id, so that whoever started it has chosen its limits.
[[nodiscard]] bool is_set_id();
// Returns the real uid, or if that is 0, the one with which the calling program was started.
[[nodiscard]] uid_t invoking_uid();
// Returns the uid whose socket at the service this program uses. Any user can run a program that is setuid
// root, so that waits in the user's queue and not in root's.
[[nodiscard]] uid_t uid_of_queue();

}  // namespace crooked::pam
