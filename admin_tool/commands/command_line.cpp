// This file holds the table of the tool's commands. The table says which options exist, which go together,
// which function runs, and what --help prints.

#include <getopt.h>

#include <algorithm>
#include <map>

#include "cli/output.h"
#include "cli/spelling.h"
#include "commands/actions.h"

namespace crooked::tool {
namespace {

// A Form is one way to call the tool. Its lists of options are separated by blanks.
struct Form {
    Command run;
    std::string_view chosen_by;  // all of these options must be given
    std::string_view operand;    // it is optional if in brackets, and may be repeated if dots follow
    std::string_view takes;      // the further options, besides general_options
    std::string_view summary{};  // only the usual commands have one, and only those are in --help
};

Exit show_help(const Options& options);

// The first form that fits is taken, so a longer choice stands before a shorter one.
//
// When an rpm is replaced, its script searches the next release's program for the texts "--unprotect" and
// "--stale", to learn whether it has them. So the options are spelled with their dashes here.
constexpr auto forms = std::to_array<Form>({
    {show_help, "--help", "", ""},
    {show_version, "--version", "", ""},
    {enable_module, "--enable", "", "--dry-run --json --discard-edits",
     "add the module to the shared PAM stacks"},
    {protect, "--protect", "", "--dry-run --json --backup",
     "protect every account; all keep their passwords"},
    {check, "--check", "", "--store --json --fail-on", "audit the host, and print a remedy for each finding"},
    {unprotect, "--unprotect", "", "--dry-run --json --from --encoding",
     "give each account a Unix hash again at its next login"},
    {disable_module, "--disable", "", "--dry-run --json", "remove the module, once no account needs it"},
    {run_mend, "--mend", "SERVICE", "--dry-run --json"},
    {lock_the_rest, "--remove --all --lock", "", "--dry-run --json",
     "DELETE the password of every enrolled account"},
    {remove_stale, "--remove --stale", "[USER]", "--dry-run --json"},
    {remove_account, "--remove", "USER", "--store --json --lock --stdin --encoding --method --cost",
     "DELETE one password; a system account gets a Unix one"},
    {set_lock, "--lock", "USER", "--store --json", "lock a password, which is kept"},
    {set_lock, "--unlock", "USER", "--store --json", "unlock it"},
    {show_status, "--status", "USER", "--store --json", "show one account"},
    {show_list, "--list", "", "--store --json", "show all enrolled accounts"},
    {verify_password, "--verify", "USER", "--store --stdin --encoding"},
    {set_batch, "--batch", "[FILE]",
     "--store --dry-run --encoding --method --cost --literal --keep-unix --retire-unix",
     "set passwords from lines of name:password"},
    // --keep-unix is missing here, because the account's old password would go on working.
    {import_hashes, "--import --from", "", "--store --dry-run --json --encoding --retire-unix"},
    {import_hashes, "--import --all", "", "--store --dry-run --json --encoding --keep-unix --retire-unix"},
    {import_hashes, "--import", "USER...", "--store --dry-run --json --encoding --keep-unix --retire-unix"},
    {initialise, "--init", "", "--store --json"},
    {rotate, "--rotate", "", "--store"},
    {run_watchdog, "--watchdog", "", "--store --json --samples"},
    {set_password, "", "USER", "--store --stdin --encoding --method --cost --keep-unix --retire-unix",
     "set one password"},
});
constexpr std::string_view general_options = "--root --isolation --quiet";
constexpr std::string_view options_with_value =
    "--store --root --from --method --cost --encoding --samples --isolation --backup --fail-on";
// Scripts rely on these abbreviations, which options of later releases have made ambiguous.
constexpr auto abbreviations = std::to_array<std::pair<const char*, std::string_view>>({{"u", "--unlock"},
                                                                                        {"un", "--unlock"},
                                                                                        {"b", "--batch"},
                                                                                        {"ba", "--batch"},
                                                                                        {"f", "--from"},
                                                                                        {"d", "--dry-run"},
                                                                                        {"e", "--encoding"},
                                                                                        {"en", "--encoding"},
                                                                                        {"li", "--list"},
                                                                                        {"sta", "--status"},
                                                                                        {"m", "--method"},
                                                                                        {"me", "--method"}});

using Given = std::map<std::string, std::string>;  // the value of each option, by its name with the dashes

std::vector<std::string> options_of(const Form& form) {
    std::vector<std::string> names =
        split(concat(form.chosen_by, " ", form.takes, " ", general_options), ' ');
    std::erase(names, "");
    return names;
}

// Returns the option that names the form's action, such as "--import".
std::string_view action_of(const Form& form) {
    return form.chosen_by.substr(0, form.chosen_by.find(' '));
}

std::set<std::string> all_options() {
    std::set<std::string> names;
    for (const Form& form : forms) {
        for (const std::string& name : options_of(form)) names.insert(name);
    }
    return names;
}

// With --all this lists every form with its options, which is what the shell's completion reads.
Exit show_help(const Options& options) {
    print("Usage: crooked-passwd [OPTION]... COMMAND");
    print("Set and manage passwords that a backdoored hash library cannot open.");
    print("");
    for (const Form& form : forms) {
        const std::string usage = concat(form.chosen_by, form.chosen_by.empty() ? "" : " ", form.operand);
        const std::string_view text = options.all ? form.takes : form.summary;
        if (options.all || !text.empty()) {
            print(concat("  ", usage, std::string(24 - usage.size(), ' '), text));
        }
    }
    print("");
    if (options.all) print(concat("Every command takes: ", general_options));
    print("Add --dry-run to see what a command for the whole host would do, --store DIR to");
    print("work on a server's own users, or --root DIR to work on the system tree at DIR.");
    print("crooked-passwd(8) describes the other commands and options, and the exit status.");
    return Exit::done;
}

template <typename... Parts>
[[noreturn]] void misuse(const Parts&... parts) {
    throw UsageError(concat(parts...));
}

// `word` has no dashes and no value.
std::string option_hint(std::string_view word) {
    SpellChecker spelling(word);
    std::string fitting;
    for (const std::string& name : all_options()) {
        spelling.consider(name.substr(2));
        if (name.substr(2).starts_with(word)) fitting += concat(fitting.empty() ? "" : " or ", name);
    }
    return fitting.empty() || word.empty() ? spelling.hint("--") : concat("; did you mean ", fitting, "?");
}

// Neither a value nor the rest of a short option's word is shown, since it could be a password.
[[noreturn]] void refuse_unknown_option(std::span<char*> words) {
    if (optopt == 0) {
        std::string_view word = words[static_cast<std::size_t>(optind - 1)];
        const std::string_view name = take_until(word, '=');
        misuse("unknown option ", name, option_hint(name.substr(2)));
    }
    const auto letter = static_cast<char>(optopt);
    std::string hint;
    for (const std::string_view word : words) {
        const bool one_dash = word.size() > 2 && word[0] == '-' && word[1] != '-';
        if (one_dash && word.find(letter) != std::string_view::npos) hint = option_hint(word.substr(1));
    }
    misuse("unknown option ", std::string{'-', letter}, hint);
}

Given read_arguments(int argc, char** argv, std::vector<std::string>& operands) {
    constexpr int first_long_code = 256;
    std::map<int, std::string> names{
        {'l', "--lock"}, {'u', "--unlock"}, {'S', "--status"}, {'q', "--quiet"}, {'h', "--help"}};
    const std::set<std::string> known = all_options();
    std::vector<option> table;
    for (const std::string& name : known) {
        // Distinct codes make getopt refuse an abbreviation that fits two options.
        const int code = first_long_code + static_cast<int>(table.size());
        const int argument = is_among(name, split(options_with_value, ' ')) ? required_argument : no_argument;
        names[code] = name;
        table.push_back({&name[2], argument, nullptr, code});
        for (const auto& [abbreviation, full] : abbreviations) {
            if (full == name) table.push_back({abbreviation, argument, nullptr, code});
        }
    }
    table.push_back({});

    Given given;
    for (int code = 0; (code = getopt_long(argc, argv, ":luSqh", table.data(), nullptr)) != -1;) {
        if (code == ':') misuse(argv[optind - 1], " needs a value");
        if (code == '?' && optopt >= first_long_code) misuse(names.at(optopt), " takes no value");
        if (code == '?') refuse_unknown_option({argv, static_cast<std::size_t>(argc)});
        const std::string& name = names.at(code);
        const std::string value = optarg != nullptr ? optarg : "";
        if (optarg != nullptr && value.empty()) misuse(name, " needs a value");
        if (given.emplace(name, value).first->second != value) misuse(name, " is given twice");
    }
    operands.assign(argv + optind, argv + argc);
    return given;
}

void check_options(const Form& form, const Given& given, const std::vector<std::string>& operands) {
    if (given.empty() && operands.empty()) misuse("name a user, or an action such as --protect or --check");
    if (form.run == remove_account && given.contains("--all")) {
        misuse("--remove --all needs --lock; --unprotect lets everyone keep their password");
    }
    const std::string_view what = form.chosen_by.empty() ? "setting a password" : form.chosen_by;
    const std::string hint = form.chosen_by.empty() && !operands.empty() ? action_hint(operands.front()) : "";
    for (const auto& [name, value] : given) {
        if (!is_among(name, options_of(form))) misuse(name, " does not go with ", what, hint);
    }
    for (const auto& [one, other] : {std::pair{"--store", "--root"}, {"--keep-unix", "--retire-unix"}}) {
        if (given.contains(one) && given.contains(other)) misuse(one, " does not go with ", other);
    }
    if (operands.empty() && !form.operand.empty() && !form.operand.starts_with('[')) {
        std::string others;
        for (const Form& other : forms) {
            if (action_of(other) == action_of(form) && &other != &form) {
                others += concat(", or ", other.chosen_by);
            }
        }
        misuse(what, " needs ", form.operand == "SERVICE" ? "the name of a PAM service" : "a user name",
               others);
    }
    if (operands.size() > (form.operand.empty() ? 0 : 1) && !form.operand.ends_with("...")) {
        misuse("too many arguments for ", what,
               hint.empty() ? "; a password is never given as an argument" : hint);
    }
    const bool runs_programs = form.run == enable_module || form.run == disable_module;
    if (runs_programs && given.contains("--root") && !given.contains("--dry-run")) {
        misuse(what,
               " has to run the image's own programs, so run it inside the image; with --root it needs "
               "--dry-run");
    }
}

void read_values(const Given& given, Options& options) {
    const auto text = [&](const char* name) {
        return given.contains(name) ? std::optional(given.at(name)) : std::nullopt;
    };
    const auto number = [&](const char* name) {
        const auto value = to_number(text(name).value_or(""));
        if (given.contains(name) && value.value_or(0) == 0) {
            misuse(name, " needs a whole number above 0");
        }
        return value;
    };

    options.store = text("--store");
    options.root = text("--root");
    options.from = text("--from");
    options.backup = text("--backup");
    const auto* level = std::ranges::find(severity_names, text("--fail-on").value_or("note"));
    if (level == severity_names.end()) misuse("--fail-on takes error, warning or note");
    options.fail_on = static_cast<Severity>(level - severity_names.begin());
    options.literal = given.contains("--literal");
    options.discard_edits = given.contains("--discard-edits");
    options.method = text("--method").value_or("");
    options.encoding = text("--encoding").value_or("");
    options.cost = number("--cost");
    options.samples = number("--samples");
    if (given.contains("--keep-unix")) options.unix_hash = UnixHash::keep;
    if (given.contains("--retire-unix")) options.unix_hash = UnixHash::retire;
    options.from_stdin = given.contains("--stdin");
    options.lock = given.contains("--lock");
    options.dry_run = given.contains("--dry-run");
    options.quiet = given.contains("--quiet");
    const auto isolation = isolation_named(text("--isolation").value_or("auto"));
    if (!isolation) misuse("--isolation takes auto, required or off");
    options.cells = std::make_shared<Cells>(*isolation, log_from_cells);
}

}  // namespace

Command parse_command_line(int argc, char** argv, Options& options) {
    // getopt_long stops at a misspelt option, which may stand before --json.
    options.json = std::find(argv, argv + argc, std::string_view("--json")) != argv + argc;
    const Given given = read_arguments(argc, argv, options.operands);
    options.json = given.contains("--json");
    options.all = given.contains("--all");
    const Form& form = *std::ranges::find_if(forms, [&](const Form& one) {
        return std::ranges::all_of(split(one.chosen_by, ' '),
                                   [&](const std::string& name) { return given.contains(name); });
    });
    if (form.run != show_help && form.run != show_version) {
        check_options(form, given, options.operands);
        read_values(given, options);
    }
    return form.run;
}

std::string action_hint(std::string_view word) {
    SpellChecker spelling(word);
    for (const Form& form : forms) {
        if (!form.chosen_by.empty()) spelling.consider(action_of(form).substr(2));
    }
    return spelling.hint("--");
}

}  // namespace crooked::tool
