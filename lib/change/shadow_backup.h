// This file keeps the backup /etc/shadow- safe to restore. A marker there whose record has gone would lock
// its account out.
#pragma once

#include "change/shadow_writer.h"

namespace crooked {

// Returns the text of `backup`, changed so that no line depends on a record that `shadow` has no more use
// for. Returns nothing if no line needs a change. `leaving` are the edits, already made in `shadow`, of
// accounts that are giving up their record.
//
// Such an account's line gets its new hash. Any other marker that `shadow` lacks gives way to the field that
// its name has there, or to a lock if the account has gone. Every other byte stays.
std::optional<Secret> without_lost_records(std::string_view backup, std::string_view shadow,
                                           const std::vector<ShadowEdit>& leaving = {});

}  // namespace crooked
