// These functions tell which of authselect's profiles is selected, what it holds, and whether --enable made
// it.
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

// Adds that record to the files of a new profile.
void record_origin(const Site& site, const std::string& base, Texts& files);
// Adds the record that an existing profile has.
void keep_origin(const Site& site, const std::string& profile, Texts& files);

}  // namespace crooked::tool
