// These functions read authselect's selection and profiles, and plan how to add and remove our lines where
// authselect writes the shared stacks. The lines go in through a custom profile.
#pragma once

#include "pam_edit/plans/plan.h"

namespace crooked::tool {

constexpr const char* authselect_folder = "/etc/authselect";
constexpr const char* selection_file = "/etc/authselect/authselect.conf";

// This file in a profile has three lines: the base profile, the checksum of its files, and the checksum of
// the files made from them.
constexpr const char* origin_name = "crooked-origin";

struct Selection {
    std::string profile;  // such as "sssd" or "custom/crooked"
    std::vector<std::string> features;
};

// Returns nothing unless authselect writes this system's stacks.
std::optional<Selection> authselect_selection(const Site& site);

// Returns the folder in which authselect looks for a profile.
std::string folder_of_profile(const Site& site, const std::string& profile);

// Returns a profile's files by name, without the record of its origin, or none if there is no such profile.
Texts files_of_profile(const Site& site, const std::string& profile);

// --enable leaves a record of its origin in each profile that it makes.
struct ProfileOrigin {
    std::string base;  // the profile from which it was derived
    bool base_has_changed;
    bool was_edited;  // by hand, since then
};

// Returns nothing for a profile that --enable did not make.
std::optional<ProfileOrigin> origin_of_profile(const Site& site, const std::string& profile);

// Derives a profile from the selected one, or from its base if it is ours, and selects it with the same
// features. If our profile was edited by hand, only `discard_edits` lets a new one replace it.
Plan plan_enabling_with_authselect(PamFiles& files, const Selection& now, bool discard_edits);

// Selects the base of our profile again, with the features that are selected now.
Plan plan_disabling_with_authselect(PamFiles& files, const Selection& now);

// Returns what to tell the administrator if authselect is installed but not in use, as on a minimal RHEL 9.
std::optional<std::string> advice_to_select_a_profile(const Site& site);

}  // namespace crooked::tool
