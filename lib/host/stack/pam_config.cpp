// This file turns the lines of a PAM service into stacks of rules. It expands includes and substacks, and
// treats malformed lines as libpam does.

#include "host/stack/pam_config.h"

#include <algorithm>

#include "base/error.h"
#include "host/tree_files.h"

namespace crooked {
namespace {

using Kind = PamRule::Kind;

std::optional<Group> group_named(std::string_view name) {
    if (name == "auth") return Group::auth;
    if (name == "account") return Group::account;
    if (name == "password") return Group::password;
    if (name == "session") return Group::session;
    return std::nullopt;
}

// libpam gives up, or crashes, if it cannot make a name for its logs from the module's.
bool has_log_name(std::string_view module) {
    const std::string_view base = module.substr(module.rfind('/') + 1);
    const std::string_view name = base.substr(0, base.rfind('.'));
    return !name.empty() && name != "?";
}

bool serves_system_store(const Site& site, const PamRule& rule) {
    return is_crooked_rule(rule) && options_of(rule).uses_system_store([&](const char* path) {
        try {
            return protocol::identify(real_path(site, path).c_str());
        } catch (const Error&) {
            return protocol::hidden_file;
        }
    });
}

}  // namespace

// Fills in one service. A function that returns false has given up on its file, and keeps the rules so far.
class PamFiles::Reader {
  public:
    struct Place {
        std::optional<Group> only;  // the group that an include asks for
        int includes = 0;
        int depth = 0;
    };

    Reader(PamFiles& files, PamService& service) : files_(files), service_(service) {}

    void read_service(const std::string& name) {
        service_.file = find(name, files_.libpam_.service_directories);
        if (!service_.file.empty() && (!read_rules(service_.file, {}) || hopeless_)) service_.fatal = last_;
    }

  private:
    static constexpr int max_levels = 16;
    // We need a limit of our own. Before 1.6 a loop of includes crashes libpam, and since then a loop that
    // branches takes practically for ever.
    static constexpr std::size_t max_includes = 256;

    std::string find(const std::string& name, const std::vector<std::string>& directories) {
        if (name.starts_with('/')) return files_.text(name) ? name : "";
        for (const std::string& directory : directories) {
            if (std::string file = concat(directory, "/", name); files_.text(file)) return file;
        }
        return {};
    }

    bool read_rules(const std::string& file, Place place) {
        PamLines split = split_pam_file(files_.text(file).value_or(""), files_.libpam_.release);
        PamRule rule;
        rule.file = file;
        rule.depth = place.depth;
        for (PamLine& line : split.lines) {
            rule.line = std::move(line);
            if (!read_rule(rule, place) || hopeless_) return false;
        }
        if (split.unfinished == 0) return true;
        rule.line = {{}, {}, split.unfinished, 0, {}};
        last_ = rule;
        return false;
    }

    bool read_rule(PamRule rule, Place place) {
        const std::vector<PamWord>& words = rule.line.words;
        std::string type = to_lower(words[0].text);
        if (type.starts_with('-')) type.erase(0, 1);
        if (type == "@include" && files_.libpam_.lineage == Lineage::debian) return include(rule, 1, place);

        const Group group = group_named(type).value_or(place.only.value_or(Group::auth));
        if (place.only.value_or(group) != group) return true;
        place.only = group;
        const std::string control = words.size() > 1 ? words[1].text : "";
        if (words.size() > 2) rule.module = words[2].text;
        if (to_lower(control) == "substack") {
            rule.kind = Kind::substack;
            if (!add(rule, group)) return false;
            ++place.depth;
        }
        if (rule.kind == Kind::substack || to_lower(control) == "include") return include(rule, 2, place);

        rule.control = Control(control);
        for (std::size_t i = 3; i < words.size(); ++i) rule.arguments.push_back(words[i].text);
        if (!group_named(type) || words.size() < 3) rule.kind = Kind::malformed;
        rule.found =
            files_.module_file(rule.module) || (files_.libpam_.path.empty() && !rule.module.ends_with('\r'));
        rule.for_system_store = serves_system_store(files_.site_, rule);
        return add(rule, group);
    }

    bool include(PamRule rule, std::size_t word, Place place) {
        const bool debian = files_.libpam_.lineage == Lineage::debian;
        const bool named = word < rule.line.words.size();
        rule.kind = Kind::unreadable;
        rule.module = named ? rule.line.words[word].text : "";
        last_ = rule;
        hopeless_ = (debian && !named) || service_.includes.size() == max_includes;
        if (hopeless_) return false;

        ++place.includes;
        const int level = files_.libpam_.release == Release::since_1_6 ? place.includes : place.depth;
        if (named && level < max_levels) {
            const std::string file = find(rule.module, files_.libpam_.includes_vendor_files
                                                           ? files_.libpam_.service_directories
                                                           : std::vector{pam_directories().front()});
            if (!file.empty()) {
                service_.includes.push_back({file, place.only});
                if (read_rules(file, place)) return true;
            }
        }
        if (hopeless_ || !place.only) return false;
        service_.rules[*place.only].push_back(rule);
        return true;
    }

    bool add(const PamRule& rule, Group group) {
        if (rule.line.words.size() > 2 && !has_log_name(rule.module)) {
            last_ = rule;
            hopeless_ = true;
            return false;
        }
        service_.rules[group].push_back(rule);
        return true;
    }

    PamFiles& files_;
    PamService& service_;
    PamRule last_;  // where reading last failed
    bool hopeless_ = false;
};

std::string_view module_name(const PamRule& rule) {
    const std::string_view name = std::string_view(rule.module).substr(rule.module.rfind('/') + 1);
    return name.substr(0, name.find_last_not_of('\r') + 1);
}

std::optional<std::string> argument(const PamRule& rule, std::string_view key) {
    std::optional<std::string> value;
    for (const std::string& word : rule.arguments) {
        if (word.starts_with(key)) value = word.substr(key.size());
    }
    return value;
}

bool is_crooked_rule(const PamRule& rule) {
    return rule.kind == PamRule::Kind::module && module_name(rule) == "pam_crooked.so";
}

protocol::ModuleOptions options_of(const PamRule& rule) {
    protocol::ModuleOptions options;
    for (const std::string& word : rule.arguments) options.take(word.c_str());
    return options;
}

bool is_system_rule(const PamRule& rule) {
    return rule.for_system_store;
}

bool is_unix_rule(const PamRule& rule) {
    // pam_unix_auth and pam_unix_passwd are old names of pam_unix, which some systems keep as links.
    static constexpr std::array check_shadow{"pam_unix.so",    "pam_unix_auth.so", "pam_unix_passwd.so",
                                             "pam_unix_ng.so", "pam_unix2.so",     "pam_tcb.so",
                                             "pam_pwdb.so"};
    if (rule.kind != PamRule::Kind::module) return false;
    if (module_name(rule) == "pam_pwdfile.so") {
        // It takes both "pwdfile=FILE" and "pwdfile FILE".
        return is_among("pwdfile=/etc/shadow", rule.arguments) || is_among("/etc/shadow", rule.arguments);
    }
    return is_among(module_name(rule), check_shadow);
}

const PamRule* first_rule(const PamStack& stack, bool (*wanted)(const PamRule&)) {
    const auto found = std::ranges::find_if(stack, wanted);
    return found == stack.end() ? nullptr : &*found;
}

PamService PamFiles::read(const std::string& name) {
    PamService service;
    Reader(*this, service).read_service(name);
    return service;
}

PamService PamFiles::start(const std::string& name) {
    PamService service = read(name);
    PamService other = read("other");
    service.rules.merge(other.rules);
    if (!service.fatal) service.fatal = other.fatal;
    return service;
}

const std::optional<std::string>& PamFiles::text(const std::string& file) {
    const std::string real = real_path(site_, file);
    const auto known = texts_.find(real);
    return known != texts_.end() ? known->second : texts_[real] = read_in_tree(site_, file);
}

void PamFiles::suppose(const std::string& file, std::string text) {
    texts_[real_path(site_, file)] = std::move(text);
    has_supposed_ = true;
}

std::optional<std::string> PamFiles::module_file(const std::string& module) const {
    for (const std::string& path : module_paths(libpam_, module)) {
        if (S_ISREG(mode_in_tree(site_, path))) return path;
    }
    return std::nullopt;
}

}  // namespace crooked
