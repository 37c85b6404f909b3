// Each finding of --check has a kind, which programs can rely on, and a severity, which says how much it
// matters.
#pragma once

#include <algorithm>
#include <array>
#include <stdexcept>
#include <string>
#include <string_view>

namespace crooked::tool {

// These names are public: crooked-passwd(8) explains each, and they stand in the JSON and in the ignore file.
// A new kind also needs a test of its remedy. In "shadow-fixed", fixed means that the file cannot be
// replaced.
inline constexpr auto kind_names = std::to_array<std::string_view>(
    {// The PAM services
     "service-unprotected", "service-falls-through", "service-locks-out", "service-skips-rule",
     "service-not-loaded", "service-refuses-all", "service-store-missing", "service-unreadable",
     "service-generated", "service-profile-outdated", "password-unprotected", "service-adds-rule",
     "service-refuses-others", "service-option-lost", "service-option-unknown",
     // The programs that a login needs
     "worker-broken", "crookedd-silent", "helper-broken", "cells-unavailable", "cell-user-missing",
     "selinux-module", "selinux-label", "trial-failed",
     // The programs that check passwords without PAM
     "forced-sulogin", "no-rescue-prompt", "shadow-reader", "initramfs-open", "initramfs-unguarded",
     "initramfs-hash", "initramfs-stale", "initramfs-unread",
     // The store
     "alarm", "no-store", "damaged-store", "unsafe-mode", "newer-library", "no-spare", "lost-randomness",
     "shadow-fixed",
     // The accounts
     "missing-record", "damaged-record", "bare-marker", "record-in-passwd", "stale-record", "imported-record",
     "old-version", "old-randomness", "kept-hash", "not-enrolled", "taken-out", "still-enrolled"});

// A FindingKind is one of those names. A string literal that is not among them does not compile.
class FindingKind {
  public:
    consteval FindingKind(const char* name) : name_(listed(name)) {}

    constexpr operator std::string_view() const { return name_; }
    bool operator==(const FindingKind&) const = default;

  private:
    static constexpr std::string_view listed(std::string_view name) {
        const auto* found = std::find(kind_names.begin(), kind_names.end(), name);
        if (found == kind_names.end()) throw std::logic_error("the kind is missing from kind_names");
        return *found;
    }

    std::string_view name_;
};

enum class Severity {
    note,     // it ends by itself
    warning,  // a weaker state that an administrator can end
    error,    // someone can get in, or cannot
};

constexpr std::array<std::string_view, 3> severity_names{"note", "warning", "error"};

constexpr std::string_view name_of(Severity severity) {
    return severity_names.at(static_cast<std::size_t>(severity));
}

}  // namespace crooked::tool
