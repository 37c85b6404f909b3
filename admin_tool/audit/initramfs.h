// The findings about the emergency shell of dracut's initramfs: in the images that exist, and in the next
// one.
#pragma once

#include "audit/findings.h"

namespace crooked::tool {

void audit_initramfs(const Site& site, Findings& findings);

}  // namespace crooked::tool
