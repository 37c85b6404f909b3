// This file lists the options and operands that each action takes, and checks the command line against that
// table after getopt_long has parsed it.

#include "cli/options.h"

#include <getopt.h>

#include <algorithm>
#include <map>

#include "base/error.h"
#include "cli/journal.h"
#include "cli/spelling.h"
#include "cli/store_owner.h"

namespace crooked::tool {
namespace {

// Each option that was given, by its long name.
using Given = std::map<std::string, std::string, std::less<>>;

struct Form {
    Action action;
    std::string_view option;
    std::size_t min_operands;
    std::size_t max_operands;
    std::vector<std::string_view> takes;  // besides --store, --root, --isolation and --quiet
};

const std::vector<Form>& forms() {
    static const std::vector<Form> table{
        {Action::verify, "verify", 1, 1, {"stdin", "encoding"}},
        {Action::init, "init", 0, 0, {"json"}},
        {Action::remove,
         "remove",
         0,
         1,
         {"all", "stale", "lock", "dry-run", "stdin", "encoding", "method", "cost", "json"}},
        {Action::lock, "lock", 1, 1, {"json"}},
        {Action::unlock, "unlock", 1, 1, {"json"}},
        {Action::status, "status", 1, 1, {"json"}},
        {Action::list, "list", 0, 0, {"json"}},
        {Action::batch,
         "batch",
         0,
         1,
         {"encoding", "method", "cost", "dry-run", "literal", "keep-unix", "retire-unix"}},
        {Action::import,
         "import",
         0,
         SIZE_MAX,
         {"all", "from", "encoding", "dry-run", "keep-unix", "retire-unix", "json"}},
        {Action::rotate, "rotate", 0, 0, {}},
        {Action::watchdog, "watchdog", 0, 0, {"samples", "json"}},
        {Action::check, "check", 0, 0, {"json", "fail-on"}},
        {Action::protect, "protect", 0, 0, {"dry-run", "backup", "json"}},
        {Action::unprotect, "unprotect", 0, 0, {"dry-run", "from", "encoding", "json"}},
        {Action::enable, "enable", 0, 0, {"dry-run", "json", "discard-edits"}},
        {Action::disable, "disable", 0, 0, {"dry-run", "json"}},
        {Action::mend, "mend", 1, 1, {"dry-run", "json"}},
        {Action::set, "", 1, 1, {"stdin", "encoding", "method", "cost", "keep-unix", "retire-unix"}},
    };
    return table;
}

template <typename... Parts>
[[noreturn]] void misuse(const Parts&... parts) {
    throw UsageError(concat(parts...));
}

struct LongOption {
    std::string name;
    int argument;
    std::size_t index;  // of the option that it names, which is its own unless it is an abbreviation
};

std::vector<LongOption> long_options() {
    std::vector<LongOption> table;
    const auto add = [&](int argument, std::initializer_list<const char*> names) {
        for (const char* name : names) table.push_back({name, argument, table.size()});
    };
    add(no_argument, {"verify", "init",   "remove",  "lock",     "unlock", "status",    "list",
                      "batch",  "import", "rotate",  "watchdog", "check",  "help",      "version",
                      "stdin",  "all",    "dry-run", "json",     "quiet",  "keep-unix", "retire-unix"});
    add(required_argument, {"store", "root", "from", "method", "cost", "encoding", "samples"});
    // Scripts rely on these abbreviations, which would otherwise fit one of the options below as well.
    for (const auto& [abbreviation, name] : {std::pair{"u", "unlock"},
                                             {"un", "unlock"},
                                             {"b", "batch"},
                                             {"ba", "batch"},
                                             {"f", "from"},
                                             {"d", "dry-run"},
                                             {"e", "encoding"},
                                             {"en", "encoding"},
                                             {"li", "list"},
                                             {"m", "method"},
                                             {"me", "method"},
                                             {"sta", "status"}}) {
        const std::string_view full = name;
        LongOption alias = *std::ranges::find(table, full, &LongOption::name);
        alias.name = abbreviation;
        table.push_back(alias);
    }
    add(no_argument,
        {"protect", "unprotect", "literal", "stale", "enable", "disable", "discard-edits", "mend"});
    add(required_argument, {"isolation", "backup", "fail-on"});
    return table;
}

// `word` has no dashes and no value.
std::string option_hint(const std::vector<LongOption>& known, std::string_view word) {
    SpellChecker spelling(word);
    std::string fitting;
    for (const LongOption& one : known) {
        if (&one != &known.at(one.index)) continue;
        spelling.consider(one.name);
        if (one.name.starts_with(word)) fitting += concat(fitting.empty() ? "--" : " or --", one.name);
    }
    return fitting.empty() || word.empty() ? spelling.hint("--") : concat("; did you mean ", fitting, "?");
}

// Neither a value nor the rest of a short option's word is shown, since it could be a password.
[[noreturn]] void refuse_option(const std::vector<LongOption>& known, std::span<char*> words) {
    if (optopt >= 256) misuse("--", known.at(static_cast<std::size_t>(optopt - 256)).name, " takes no value");
    if (optopt == 0) {
        std::string_view word = words[static_cast<std::size_t>(optind - 1)];
        const std::string_view name = take_until(word, '=');
        misuse("unknown option ", name, option_hint(known, name.substr(2)));
    }
    const auto letter = static_cast<char>(optopt);
    std::string hint;
    for (const std::string_view word : words) {
        const bool one_dash = word.size() > 2 && word[0] == '-' && word[1] != '-';
        if (one_dash && word.find(letter) != std::string_view::npos) {
            hint = option_hint(known, word.substr(1));
        }
    }
    misuse("unknown option ", std::string{'-', letter}, hint);
}

Given read_arguments(int argc, char** argv, std::vector<std::string>& operands) {
    const std::vector<LongOption> known = long_options();
    std::vector<option> table;
    table.reserve(known.size() + 1);
    // Distinct values make getopt refuse an abbreviation that fits two options.
    for (const LongOption& one : known) {
        table.push_back({one.name.c_str(), one.argument, nullptr, 256 + static_cast<int>(one.index)});
    }
    table.push_back({});
    const std::map<int, const char*> short_names{
        {'l', "lock"}, {'u', "unlock"}, {'S', "status"}, {'q', "quiet"}, {'h', "help"}};

    Given given;
    for (int code = 0; (code = getopt_long(argc, argv, ":luSqh", table.data(), nullptr)) != -1;) {
        if (code == ':') misuse(argv[optind - 1], " needs a value");
        if (code == '?') refuse_option(known, {argv, static_cast<std::size_t>(argc)});
        const char* name =
            code < 256 ? short_names.at(code) : table.at(static_cast<std::size_t>(code - 256)).name;
        const std::string value = optarg != nullptr ? optarg : "";
        if (optarg != nullptr && value.empty()) misuse("--", name, " needs a value");
        if (given.emplace(name, value).first->second != value) misuse("--", name, " is given twice");
    }
    operands.assign(argv + optind, argv + argc);
    return given;
}

const Form& form_of(const Given& given, const std::vector<std::string>& operands) {
    const Form& form = *std::find_if(forms().begin(), forms().end(), [&](const Form& f) {
        return f.option.empty() || given.contains(f.option);
    });
    const std::string what = form.option.empty() ? "setting a password" : concat("--", form.option);
    const std::string hint = form.option.empty() && !operands.empty() ? action_hint(operands.front()) : "";
    for (const auto& [name, value] : given) {
        const bool general = name == form.option || name == "store" || name == "root" || name == "quiet" ||
                             name == "isolation";
        if (!general && std::find(form.takes.begin(), form.takes.end(), name) == form.takes.end()) {
            misuse("--", name, " does not go with ", what, hint);
        }
    }
    if (given.empty() && operands.empty()) misuse("name a user, or an action such as --protect or --check");
    if (operands.size() < form.min_operands) misuse(what, " needs a user name");
    if (operands.size() > form.max_operands) {
        misuse("too many arguments for ", what,
               hint.empty() ? "; a password is never given as an argument" : hint);
    }
    return form;
}

void check_combinations(const Given& given, const Options& options) {
    for (const auto& [one, other] : {std::pair{"store", "root"}, {"keep-unix", "retire-unix"}}) {
        if (given.contains(one) && given.contains(other)) misuse("--", one, " does not go with --", other);
    }
    if (options.stale) {
        for (const char* name : {"all", "lock", "store", "stdin", "encoding", "method", "cost"}) {
            if (given.contains(name)) misuse("--", name, " does not go with --remove --stale");
        }
    } else if (options.action == Action::remove) {
        if (options.all == !options.operands.empty()) {
            misuse("--remove needs a user name, or --all --lock, or --stale");
        }
        if (options.all && !options.leave_locked) {
            misuse("--remove --all needs --lock; --unprotect lets everyone keep their password");
        }
        if (options.all && options.store) misuse("--remove --all is for the system's accounts, not --store");
        for (const char* name : {"stdin", "encoding", "method", "cost"}) {
            if (options.all && given.contains(name)) misuse("--", name, " does not go with --remove --all");
        }
        if (options.dry_run && !options.all) misuse("--dry-run does not go with --remove USER");
    }
    if (options.store && (options.action == Action::protect || options.action == Action::unprotect)) {
        misuse("--store does not go with --", given.contains("protect") ? "protect" : "unprotect",
               ", which is for the system's accounts");
    }
    if (options.action == Action::enable || options.action == Action::disable) {
        const char* name = options.action == Action::enable ? "--enable" : "--disable";
        if (options.store) misuse("--store does not go with ", name, ", which is for the system's accounts");
        if (options.root && !options.dry_run) {
            misuse(name,
                   " has to run the image's own programs, so run it inside the image; with --root it needs "
                   "--dry-run");
        }
    }
    if (options.store && options.action == Action::mend) {
        misuse("--store does not go with --mend, which is for the system's accounts");
    }
    if (options.action != Action::import) return;
    if (given.count("all") + given.count("from") + (options.operands.empty() ? 0 : 1) != 1) {
        misuse("--import takes one of: user names, --all, --from FILE");
    }
    if (options.from && options.unix_hash == UnixHash::keep) {
        misuse("--keep-unix does not go with --import --from, since the old password would go on working");
    }
}

}  // namespace

void parse_options(int argc, char** argv, Options& options) {
    // getopt_long stops at a misspelt option, which may stand before --json.
    options.json = std::find(argv, argv + argc, std::string_view("--json")) != argv + argc;
    const Given given = read_arguments(argc, argv, options.operands);
    options.json = given.contains("json");
    if (given.contains("help") || given.contains("version")) {
        options.action = given.contains("help") ? Action::help : Action::version;
        return;
    }
    const auto text = [&](const char* name) {
        return given.contains(name) ? std::optional(given.at(name)) : std::nullopt;
    };
    const auto number = [&](const char* name) {
        const auto value = to_number(text(name).value_or(""));
        if (given.contains(name) && value.value_or(0) == 0) {
            misuse("--", name, " needs a whole number above 0");
        }
        return value;
    };
    options.action = form_of(given, options.operands).action;
    if (options.action == Action::mend) options.operand = options.operands.front();
    options.store = text("store");
    options.root = text("root");
    options.from = text("from");
    options.backup = text("backup");
    const auto* level = std::ranges::find(severity_names, text("fail-on").value_or("note"));
    if (level == severity_names.end()) misuse("--fail-on takes error, warning or note");
    options.fail_on = static_cast<Severity>(level - severity_names.begin());
    options.literal = given.contains("literal");
    options.discard_edits = given.contains("discard-edits");
    options.method = text("method").value_or("");
    options.encoding = text("encoding").value_or("");
    options.cost = number("cost");
    options.samples = number("samples");
    if (given.contains("keep-unix")) options.unix_hash = UnixHash::keep;
    if (given.contains("retire-unix")) options.unix_hash = UnixHash::retire;
    options.from_stdin = given.contains("stdin");
    options.leave_locked = given.contains("lock");
    options.all = given.contains("all");
    options.stale = given.contains("stale");
    options.dry_run = given.contains("dry-run");
    options.quiet = given.contains("quiet");
    const auto isolation = isolation_named(text("isolation").value_or("auto"));
    if (!isolation) misuse("--isolation takes auto, required or off");
    options.cells = std::make_shared<Cells>(*isolation, log_from_cells);
    check_combinations(given, options);
}

// The path is judged only once, so that nobody can have it lead elsewhere in the middle of a command.
Site Options::site() const {
    if (site_) return *site_;
    const Site site = (store ? Site::at(*store) : Site::system(root.value_or(""))).with(cells);
    if (unix_hash && !site.is_system()) misuse("a named store has no Unix hashes to keep or retire");
    if (store && site.is_system() && path_exists(*store) && can_be_redirected(*store) &&
        *store != site.store()) {
        fail(Fault::refused, *store,
             " leads to the system store by a path that another user can change; leave --store out if you "
             "mean the system's accounts");
    }
    return site_.emplace(site);
}

Policy Options::policy() const {
    try {
        return site().policy(method, cost);
    } catch (const Error& error) {
        if (error.fault() != Fault::refused) throw;
        misuse(error.what());
    }
}

const std::string& Options::user() const {
    if (const auto problem = name_problem(operands.front()); !problem.empty()) fail(Fault::refused, problem);
    return operands.front();
}

std::string action_hint(std::string_view word) {
    SpellChecker spelling(word);
    for (const Form& form : forms()) spelling.consider(form.option);
    for (const char* action : {"help", "version"}) spelling.consider(action);
    return spelling.hint("--");
}

}  // namespace crooked::tool
