// This file reads authselect.conf and the folders of profiles, and uses checksums to notice changes to a
// derived profile or its base.

#include "pam_edit/plans/authselect_profile.h"

#include "host/stack/root_files.h"

namespace crooked::tool {
namespace {

// The checksum is FNV-1a. It only has to notice a change, since whoever can edit a profile can edit the
// record too.
std::string checksum(const Texts& files) {
    std::uint64_t sum = 0xcbf29ce484222325U;
    for (const auto& [name, text] : files) {
        for (const char c : concat(name, "/", std::to_string(text.size()), "/", text)) {
            sum = (sum ^ static_cast<unsigned char>(c)) * 0x100000001b3U;
        }
    }
    return std::to_string(sum);
}

std::optional<std::string> origin_text(const Site& site, const std::string& profile) {
    return read_in_root(site, concat(folder_of_profile(site, profile), "/", origin_name));
}

}  // namespace

std::optional<Selection> authselect_selection(const Site& site) {
    const std::string text = read_in_root(site, selection_file).value_or("");
    std::optional<Selection> selection;
    for (std::string_view rest = text; !rest.empty();) {
        std::string_view line = take_until(rest, '\n');
        const std::string word(take_word(line));
        if (word.empty() || word.starts_with('#')) continue;
        if (selection) {
            selection->features.push_back(word);
        } else {
            selection = Selection{word, {}};
        }
    }
    return selection;
}

std::string folder_of_profile(const Site& site, const std::string& profile) {
    if (profile.starts_with("custom/")) return concat(authselect_folder, "/", profile);
    const std::string vendors = "/usr/share/authselect/vendor/" + profile;
    return mode_in_root(site, vendors) != 0 ? vendors : "/usr/share/authselect/default/" + profile;
}

Texts files_of_profile(const Site& site, const std::string& profile) {
    Texts files = files_in(site, folder_of_profile(site, profile));
    files.erase(origin_name);
    return files;
}

std::optional<ProfileOrigin> origin_of_profile(const Site& site, const std::string& profile) {
    const auto text = profile.starts_with("custom/") ? origin_text(site, profile) : std::nullopt;
    if (!text) return std::nullopt;
    std::string_view rest = *text;
    const std::string base(take_until(rest, '\n'));
    if (base.empty() || base.starts_with('-') || base == profile) return std::nullopt;
    const bool base_has_changed = take_until(rest, '\n') != checksum(files_of_profile(site, base));
    const bool was_edited = take_until(rest, '\n') != checksum(files_of_profile(site, profile));
    return ProfileOrigin{base, base_has_changed, was_edited};
}

void record_origin(const Site& site, const std::string& base, Texts& files) {
    const std::string record =
        concat(base, "\n", checksum(files_of_profile(site, base)), "\n", checksum(files), "\n");
    files[origin_name] = record;
}

void keep_origin(const Site& site, const std::string& profile, Texts& files) {
    files[origin_name] = origin_text(site, profile).value_or("");
}

}  // namespace crooked::tool
