// This file builds the commands that repair a PAM stack, with sed or with --enable. It also checks that
// authselect's profile has our lines and is up to date.

#include "audit/stack_remedies.h"

#include <algorithm>

#include "host/stack/pam_flow.h"
#include "host/stack/root_files.h"
#include "pam_edit/defects.h"
#include "pam_edit/plans/authselect_profile.h"

namespace crooked::tool {
namespace {

void add_step(std::string& command, std::string_view step) {
    command += concat(command.empty() ? "" : " && ", step);
}

// Returns the file to edit, as a shell word. An update would undo a change to a vendor's file, so `command`
// gets a step that copies such a file to /etc/pam.d.
std::string own_file(const Site& site, const std::string& file, std::string& command) {
    const std::vector<std::string> directories = pam_directories();
    const std::size_t slash = file.rfind('/');
    std::string real = shell_word(real_path(site, file));
    const std::string own = directories.front() + file.substr(slash);
    if (std::find(directories.begin() + 1, directories.end(), file.substr(0, slash)) == directories.end() ||
        mode_in_root(site, own) != 0) {
        return real;
    }
    std::string copy = shell_word(real_path(site, own));
    add_step(command, concat("{ test -e ", copy, " || install -D -m 644 ", real, " ", copy, "; }"));
    return copy;
}

// Returns whether our profile was merely switched off, in a file that is still as pam-auth-update wrote it.
bool is_for_pam_auth_update(PamFiles& files, const Edit& edit) {
    const std::string group = to_lower(edit.line.words.at(0).text);
    if (!files.site().root().empty() || edit.file != "/etc/pam.d/common-" + group ||
        !files.text("/usr/share/pam-configs/crooked") || names_our_module(files, edit.file)) {
        return false;
    }
    const std::string saved = files.text("/var/lib/pam/" + group).value_or("");
    const std::string text = files.text(edit.file).value_or("");
    const std::size_t start = text.find("\n# here are the per-package modules");
    const std::size_t end = text.find("\n# end of pam-auth-update config");
    if (saved.find("Module: crooked\n") != std::string::npos || start > edit.line.offset ||
        end == std::string::npos) {
        return false;
    }
    const PamLines block = split_pam_file(text.substr(start, end - start), files.libpam().release);
    return std::all_of(block.lines.begin(), block.lines.end(), [&](const PamLine& line) {
        const std::string module = line.words.size() > 2 ? line.words[2].text : "?";
        return module == "pam_deny.so" || module == "pam_permit.so" ||
               saved.find(module) != std::string::npos;
    });
}

// An edit to one of authselect's files would be lost at its next run.
bool is_for_authselect(const Site& site, const Edits& edits) {
    return site.root().empty() && authselect_selection(site) &&
           std::ranges::all_of(edits, [&](const Edit& edit) {
               return real_path(site, edit.file).starts_with(concat(authselect_folder, "/"));
           });
}

Finding outdated_profile(const Site& site, const std::string& profile, const ProfileOrigin& origin) {
    Finding finding{"service-profile-outdated", site.root() + folder_of_profile(site, profile),
                    concat("authselect's profile ", origin.base, " has changed since ", profile,
                           " was derived from it, so this system does not get its updates"),
                    "", Severity::warning};
    if (files_of_profile(site, origin.base).empty()) {
        finding.advice =
            "The original profile is gone. Select another with authselect, and at once run crooked-passwd "
            "--enable.";
    } else if (!site.root().empty()) {
        finding.advice = "Run crooked-passwd --enable inside the image.";
    } else {
        finding.remedy = concat("crooked-passwd --enable", origin.was_edited ? " --discard-edits" : "");
        if (origin.was_edited) {
            finding.advice =
                "The remedy selects a new profile without your own edits, such as a second factor. Make them "
                "again there.";
        }
    }
    return finding;
}

}  // namespace

std::string edit_command(PamFiles& files, const Edits& edits) {
    std::string command;
    for (const auto& [file, script] : sed_scripts(files, edits)) {
        const std::string target = own_file(files.site(), file, command);
        std::string step = "LC_ALL=C sed -i -z";
        for (const std::string& expression : script) step += " -e " + shell_word(expression);
        add_step(command, concat(step, " ", target));
    }
    return command;
}

std::string insert_command(PamFiles& files, const Edits& edits) {
    if (is_for_authselect(files.site(), edits)) return "crooked-passwd --enable";
    std::string by_hand = edit_command(files, edits);
    if (edits.size() != 1 || edits.front().lines.size() != 2 ||
        !is_for_pam_auth_update(files, edits.front())) {
        return by_hand;
    }
    // Plain pam-auth-update would also rewrite the other common files, and could move a jump there. --enable
    // refuses if any of them was edited by hand, and the command then falls back on sed.
    return "crooked-passwd --enable 2>/dev/null || " + by_hand;
}

std::string strip_returns_command(const Site& site, const std::vector<std::string>& files) {
    std::string command;
    for (const std::string& file : files) {
        const std::string target = own_file(site, file, command);
        add_step(command, "sed -i 's/\\r//g' " + target);
    }
    return command;
}

std::optional<Finding> authselect_finding(PamFiles& files) {
    const Site& site = files.site();
    const auto selection = authselect_selection(site);
    // The stacks of a plan come from a profile that has not been written yet.
    if (!selection || files.has_supposed()) return std::nullopt;
    const std::string top = authselect_folder;
    const std::string& profile = selection->profile;
    const std::string source = folder_of_profile(site, profile);
    if (const auto origin = origin_of_profile(site, profile); origin && origin->base_has_changed) {
        return outdated_profile(site, profile, *origin);
    }

    std::string lacking;
    for (const char* name : {"/system-auth", "/password-auth"}) {
        if (real_path(site, pam_directories().front() + name) == real_path(site, top + name) &&
            names_our_module(files, top + name) && !names_our_module(files, source + name)) {
            lacking += " " + shell_word(real_path(site, top + name));
        }
    }
    if (lacking.empty()) return std::nullopt;

    const std::string custom = shell_word(real_path(site, top + "/custom/crooked"));
    std::string command = "mkdir -p " + custom;
    if (profile != "custom/crooked" && mode_in_root(site, source) != 0) {
        add_step(command, concat("cp -R ", shell_word(real_path(site, source) + "/."), " ", custom));
    }
    add_step(command, concat("cp --remove-destination", lacking, " ", custom));
    add_step(command, "sed -i '1c custom/crooked' " + shell_word(real_path(site, top + "/authselect.conf")));
    return Finding{"service-generated",
                   site.root() + top,
                   concat("authselect's profile ", profile,
                          " lacks pam_crooked, so its next run locks enrolled accounts out"),
                   command,
                   Severity::error,
                   "The remedy saves the present stacks as the profile custom/crooked. authselect's features "
                   "then no longer change them."};
}

}  // namespace crooked::tool
