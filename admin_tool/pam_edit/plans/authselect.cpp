// This file plans --enable and --disable for a host that uses authselect. It derives the custom profile,
// predicts the stacks that authselect will generate, and refuses to overwrite edits that were made by hand.

#include "pam_edit/plans/authselect.h"

#include <algorithm>

#include "base/error.h"
#include "cli/output.h"
#include "host/tree_files.h"
#include "pam_edit/judge.h"
#include "pam_edit/plans/profile_template.h"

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
    return read_in_tree(site, concat(folder_of_profile(site, profile), "/", origin_name));
}

// New releases of authselect add stacks, as 1.7 added switchable-auth, so they are not listed here.
bool is_stack(std::string_view name) {
    return name.ends_with("-auth") || name == "postlogin";
}

ProfileTemplate template_of(const Site& site, const std::string& profile, const Texts::value_type& file) {
    return {concat(site.root(), folder_of_profile(site, profile), "/", file.first), file.second};
}

Texts existing_profile(const Site& site, const std::string& profile) {
    Texts files = files_of_profile(site, profile);
    if (files.empty()) {
        fail(Fault::refused, "authselect's profile ", profile, " is missing from ", site.root(),
             folder_of_profile(site, profile), "; put it back, or choose another with authselect select");
    }
    return files;
}

// Returns the stacks that authselect generates from a profile. Each keeps its heading, so that line numbers
// stay true.
Texts generate(PamFiles& files, const Texts& profile_files, const std::string& profile,
               const Selection& now) {
    Texts stacks;
    for (const auto& file : profile_files) {
        if (!is_stack(file.first)) continue;
        const std::string path = concat(authselect_folder, "/", file.first);
        const std::string old = files.text(path).value_or("");
        const std::size_t gap = old.starts_with("# Generated") ? old.find("\n\n") : std::string::npos;
        stacks[path] =
            (gap == std::string::npos ? "" : old.substr(0, gap + 2)) +
            template_of(files.site(), profile, file).render({now.features.begin(), now.features.end()});
    }
    return stacks;
}

Plan plan_without_steps(PamFiles& files, const Selection& now) {
    Plan plan;
    plan.manager = "authselect";
    // Releases before 1.3 keep a copy of each file in /var/lib, and refuse to work while the two differ.
    plan.folders = {authselect_folder, "/var/lib/authselect"};
    plan.premises[selection_file] = read_in_tree(files.site(), selection_file).value_or("");
    plan.profile = now.profile;
    for (const auto& [name, text] : files_in(files.site(), authselect_folder)) {
        if (is_stack(name)) plan.generated[concat(authselect_folder, "/", name)] = text;
    }
    return plan;
}

// Returns a file's text without its comments and its layout.
std::string meaning_of(std::string_view text) {
    std::string meaning;
    for (std::string_view line : split(text, '\n')) {
        line = take_until(line, '#');
        const std::size_t start = meaning.size();
        while (!line.empty()) meaning += take_word(line);
        if (meaning.size() != start) meaning += '\n';
    }
    return meaning;
}

// Returns those of the selected features that a profile has. An update of authselect may drop a feature, and
// "authselect select" refuses one that it does not know.
std::vector<std::string> features_in(const std::string& program, const std::string& profile,
                                     const Selection& now) {
    const std::vector<std::string> known = split(run_manager({program, "list-features", profile}), '\n');
    std::vector<std::string> features = now.features;
    std::erase_if(features, [&](const std::string& feature) { return !is_among(feature, known); });
    return features;
}

// Returns the files that differ from what authselect would write for the present selection. "authselect
// check" does not say: recent releases look only at the links. "authselect test" prints each file after "File
// PATH:".
std::vector<std::string> files_edited_by_hand(const Site& site, const std::string& program,
                                              const Selection& now) {
    std::vector<std::string> command{program, "test", now.profile};
    command.insert(command.end(), now.features.begin(), now.features.end());
    const std::string output = run_manager(command);

    Texts expected;
    std::string file;
    for (std::string_view rest = output; !rest.empty();) {
        std::string_view line = take_line(rest);
        if (line.starts_with("File /")) {
            line.remove_prefix(line.find('/'));
            file = take_until(line, ':');
            expected[file] = "";
        } else if (!file.empty()) {
            expected[file] += line;
        }
    }
    std::vector<std::string> edited;
    for (const auto& [path, text] : expected) {
        const auto actual = read_in_tree(site, path);
        if (actual && meaning_of(*actual) != meaning_of(text)) edited.push_back(path);
    }
    return edited;
}

// authselect overwrites its files without asking, so we do not run it while they hold someone's edits.
std::string authselect_program(const Site& site, const Selection& now) {
    if (!site.root().empty()) return "authselect";  // a tree's plan is only shown
    const auto program = find_manager("authselect");
    if (!program) {
        fail(Fault::refused, authselect_folder, " selects a profile, but authselect is not installed");
    }
    if (const auto edited = files_edited_by_hand(site, *program, now); !edited.empty()) {
        fail(Fault::refused,
             "authselect would overwrite edits that are not in its profile, so nothing was changed: ",
             first_few(edited),
             ". Move the edits into a custom profile, or drop them with 'authselect apply-changes'");
    }
    return *program;
}

// `source` is the existing profile from which `profile_files` come.
void select(PamFiles& files, const std::string& profile, const std::string& source,
            const Texts& profile_files, const Selection& now, Plan& plan) {
    const std::string program = authselect_program(files.site(), now);
    const auto features = files.site().root().empty() ? features_in(program, source, now) : now.features;
    for (const std::string& feature : now.features) {
        if (is_among(feature, features)) continue;
        warn(concat("authselect's profile ", source, " no longer has the feature ", feature,
                    ", so it is left out"));
    }
    plan.profile = profile;
    plan.command = {program, "select", "--quiet", profile};
    plan.command.insert(plan.command.end(), features.begin(), features.end());
    plan.generated = generate(files, profile_files, profile, now);
}

// The guide of release 0.2.0 had administrators make custom/crooked by hand, and that must not be
// overwritten.
std::string free_profile_name(const Site& site) {
    for (int number = 1;; ++number) {
        std::string name = number == 1 ? "custom/crooked" : "custom/crooked-" + std::to_string(number);
        const auto origin = origin_of_profile(site, name);
        if (origin ? !origin->was_edited : mode_in_tree(site, folder_of_profile(site, name)) == 0) {
            return name;
        }
    }
}

Texts derive(PamFiles& files, const std::string& profile) {
    Texts derived = existing_profile(files.site(), profile);
    for (auto& file : derived) {
        if (!is_stack(file.first)) continue;
        const std::string text = with_our_lines(files, template_of(files.site(), profile, file));
        if (text != file.second + "\n") file.second = text;  // a last line without its newline is no change
    }
    return derived;
}

// authselect takes the first line for the profile's name.
void describe_profile(const std::string& base, Texts& derived) {
    std::string& readme = derived["README"];
    readme =
        concat("The profile ", base, ", with pam_crooked\n\ncrooked-passwd --enable made this profile from ",
               base, ", which is described below.\nRun it again when that profile has changed.\n\n", readme);
}

}  // namespace

std::optional<Selection> authselect_selection(const Site& site) {
    std::optional<Selection> selection;
    for (std::string_view line : split(read_in_tree(site, selection_file).value_or(""), '\n')) {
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
    return mode_in_tree(site, vendors) != 0 ? vendors : "/usr/share/authselect/default/" + profile;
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

Plan plan_enabling_with_authselect(PamFiles& files, const Selection& now, bool discard_edits) {
    const Site& site = files.site();
    Plan plan = plan_without_steps(files, now);
    const auto origin = origin_of_profile(site, now.profile);
    std::string profile = now.profile;
    std::string base = now.profile;
    Texts derived;
    if (origin && origin->was_edited && !discard_edits) {
        // An edit may add a second factor, so only the administrator may decide to go on without it.
        if (origin->base_has_changed) {
            fail(Fault::refused, site.root(), folder_of_profile(site, profile),
                 " was edited by hand, and its base profile has changed, so nothing was changed. To take the "
                 "update without those edits, run 'crooked-passwd --enable --discard-edits', and then make "
                 "them again in the new profile");
        }
        // The administrator's edits stay, and only what our lines lack is added.
        derived = derive(files, profile);
        if (derived == files_of_profile(site, profile)) return plan;
        derived[origin_name] = origin_text(site, profile).value_or("");
    } else {
        if (origin) base = origin->base;
        derived = derive(files, base);
        if (!origin && derived == files_of_profile(site, base)) return plan;
        describe_profile(base, derived);
        if (origin && !origin->base_has_changed && derived == files_of_profile(site, profile)) return plan;
        derived.emplace(origin_name, concat(base, "\n", checksum(files_of_profile(site, base)), "\n",
                                            checksum(derived), "\n"));
        if (origin && origin->was_edited) plan.kept_folder = folder_of_profile(site, profile);
        if (!origin || origin->was_edited) profile = free_profile_name(site);
    }
    select(files, profile, base, derived, now, plan);
    plan.profile_folder = folder_of_profile(site, profile);
    plan.profile_files = std::move(derived);
    plan_jump_corrections(files, plan);
    return plan;
}

Plan plan_disabling_with_authselect(PamFiles& files, const Selection& now) {
    const Site& site = files.site();
    Plan plan = plan_without_steps(files, now);
    const auto origin = origin_of_profile(site, now.profile);
    if (origin) {
        select(files, origin->base, origin->base, existing_profile(site, origin->base), now, plan);
        (origin->was_edited ? plan.kept_folder : plan.unused_folder) = folder_of_profile(site, now.profile);
    }
    PamFiles after = after_plan(files, plan);
    for (const auto& [file, text] : plan.generated) {
        if (!names_our_module(after, file)) continue;
        fail(Fault::refused, "pam_crooked was added by hand to ", site.root(), file, " or to the profile ",
             plan.profile, ", so nothing was changed; choose a profile without it, with authselect select");
    }
    plan_jump_corrections(files, plan);
    return plan;
}

std::optional<std::string> advice_to_select_a_profile(const Site& site) {
    if (authselect_selection(site) || mode_in_tree(site, "/etc/pam.d/system-auth") == 0) return std::nullopt;
    // "local" took the place of "minimal" in authselect 1.5. Neither lets the users of SSSD log in.
    const bool has_sssd = mode_in_tree(site, "/etc/sssd/sssd.conf") != 0;
    for (const char* profile : {has_sssd ? "sssd" : "local", "minimal"}) {
        if (files_of_profile(site, profile).empty()) continue;
        return concat(
            "authselect has no profile selected, so nothing was changed. Run 'authselect select ", profile,
            " --force', which replaces the shared PAM stacks and nsswitch.conf, and then run this again. To "
            "keep the present files instead, mend the following");
    }
    return std::nullopt;
}

}  // namespace crooked::tool
