// This audit checks the emergency shell of dracut's initramfs, both in the existing images and in the next
// one that dracut will build.
#pragma once

#include "audit/findings.h"

namespace crooked::tool {

void audit_initramfs(const Site& site, Findings& findings);

}  // namespace crooked::tool
