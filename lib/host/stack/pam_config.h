// This file reads a PAM service as libpam does, without loading it.
#pragma once

#include <map>

#include "host/stack/pam_line.h"
#include "protocol/module_options.h"

namespace crooked {

enum class Group { auth, account, password, session };

struct PamRule {
    enum class Kind {
        module,
        substack,    // the rules that follow at a greater depth belong to it
        malformed,   // the rule always fails, and its control says what follows
        unreadable,  // an include that failed, which acts like a malformed rule
    };

    Kind kind = Kind::module;
    Control control;
    std::string module;
    std::vector<std::string> arguments;
    bool found = true;              // false if there is no such module
    bool for_system_store = false;  // it runs our module, and names no other store
    int depth = 0;                  // how many substacks it lies in
    std::string file;               // inside the tree
    PamLine line;
};

// Returns the module's file name, without its directory or a stray CR.
std::string_view module_name(const PamRule& rule);

// Returns the value of the last argument that starts with `key`, such as "store=".
std::optional<std::string> argument(const PamRule& rule, std::string_view key);

// Reads a rule's arguments as our module would. The result points into the rule.
protocol::ModuleOptions options_of(const PamRule& rule);

[[nodiscard]] bool is_crooked_rule(const PamRule& rule);
// Returns whether the rule runs our module for the system store.
[[nodiscard]] bool is_system_rule(const PamRule& rule);
// Returns whether the rule runs pam_unix, or another module that checks passwords against shadow. In
// comments, "pam_unix" stands for them all.
[[nodiscard]] bool is_unix_rule(const PamRule& rule);

using PamStack = std::vector<PamRule>;

// Returns the first rule that is `wanted`, or null.
const PamRule* first_rule(const PamStack& stack, bool (*wanted)(const PamRule&));

struct PamInclude {
    std::string file;
    std::optional<Group> group;  // nothing for an @include that takes every group
};

struct PamService {
    std::string file;                 // empty if the service has none
    std::map<Group, PamStack> rules;  // with includes expanded; lacks a group that has no rules
    std::optional<PamRule> fatal;     // the line that makes pam_start fail
    std::vector<PamInclude> includes;
};

// The PAM files of a host or a tree. Each is read once.
class PamFiles {
  public:
    explicit PamFiles(const Site& site) : PamFiles(site, find_libpam(site)) {}
    PamFiles(Site site, Libpam libpam) : site_(std::move(site)), libpam_(std::move(libpam)) {}

    [[nodiscard]] const Site& site() const { return site_; }
    [[nodiscard]] const Libpam& libpam() const { return libpam_; }

    // Returns the service's own rules.
    PamService read(const std::string& name);
    // Returns the rules that a program gets from pam_start: the service's own, with "other" for each group
    // that the service lacks.
    PamService start(const std::string& name);

    const std::optional<std::string>& text(const std::string& file);
    // From now on this object takes the file to hold `text`. Nothing is written.
    void suppose(const std::string& file, std::string text);
    // After suppose(), the real libpam would read something other than this object does.
    [[nodiscard]] bool has_supposed() const { return has_supposed_; }

    // Returns the file that libpam would open for a rule's module.
    [[nodiscard]] std::optional<std::string> module_file(const std::string& module) const;

  private:
    class Reader;

    Site site_;
    Libpam libpam_;
    std::map<std::string, std::optional<std::string>> texts_;
    bool has_supposed_ = false;
};

}  // namespace crooked
