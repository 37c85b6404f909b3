// These are the kinds of finding. They are a public contract, and crooked-passwd(8) explains each.
#pragma once

#include <array>
#include <string_view>

namespace crooked::tool {

constexpr auto finding_kinds = std::to_array<std::string_view>({
    "alarm",
    "bare-marker",
    "cell-user-missing",
    "cells-unavailable",
    "crookedd-silent",
    "damaged-record",
    "damaged-store",
    "forced-sulogin",
    "helper-broken",
    "imported-record",
    "initramfs-hash",
    "initramfs-open",
    "initramfs-stale",
    "initramfs-unguarded",
    "initramfs-unread",
    "kept-hash",
    "lost-randomness",
    "missing-record",
    "newer-library",
    "no-rescue-prompt",
    "no-spare",
    "no-store",
    "not-enrolled",
    "old-randomness",
    "old-version",
    "password-unprotected",
    "record-in-passwd",
    "selinux-label",
    "selinux-module",
    "service-adds-rule",
    "service-falls-through",
    "service-generated",
    "service-locks-out",
    "service-not-loaded",
    "service-option-lost",
    "service-option-unknown",
    "service-profile-outdated",
    "service-refuses-all",
    "service-refuses-others",
    "service-skips-rule",
    "service-store-missing",
    "service-unprotected",
    "service-unreadable",
    "shadow-fixed",
    "shadow-reader",
    "stale-record",
    "still-enrolled",
    "taken-out",
    "trial-failed",
    "unsafe-mode",
    "worker-broken",
});

}  // namespace crooked::tool
