// This audit reports programs that check shadow without PAM, and so refuse enrolled accounts.
#pragma once

#include <cstdint>

#include "audit/findings.h"

namespace crooked::tool {

enum class Enrolment : std::uint8_t {
    as_it_is,       // for --check
    after_protect,  // every account that has a hash will have a marker
};

void audit_shadow_readers(const Site& site, Enrolment enrolment, Findings& findings);

}  // namespace crooked::tool
