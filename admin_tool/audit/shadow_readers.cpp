// This file runs the searches for programs that check shadow without PAM, and reports each one that is not
// listed in /etc/crooked.ignore.

#include "audit/shadow_readers.h"

#include <algorithm>

#include "readers/shadow_reader.h"
#include "store/protection.h"

namespace crooked::tool {
namespace {

// The administrator lists here the programs that no enrolled account needs.
constexpr const char* ignore_file = "/etc/crooked.ignore";

ShadowReaders find_shadow_readers(const Tree& tree) {
    ShadowReaders readers;
    find_sshd(tree, readers);
    find_configured_servers(tree, readers);
    find_launched_programs(tree, readers);
    find_local_programs(tree, readers);
    for (const ConfigLine& line : read_config(tree, ignore_file)) {
        std::erase_if(readers,
                      [&](const ShadowReader& reader) { return has_word(line.words, reader.program); });
    }
    return readers;
}

}  // namespace

void audit_shadow_readers(const Site& site, Enrolment enrolment, Findings& findings) {
    if (!site.is_system()) return;
    const bool protecting = enrolment == Enrolment::after_protect;
    bool anyone_has_marker = protecting || protection_of(site) == Protection::on;
    bool root_has_marker = false;
    const Accounts accounts(site);
    for (const Account& account : accounts.all()) {
        if (!account.field.is_marker() && !(protecting && account.field.is_hash())) continue;
        anyone_has_marker = true;
        root_has_marker = root_has_marker || (account.uid == 0 && account.field.lock.empty());
    }
    if (!anyone_has_marker) return;

    const Tree tree(site);
    for (const ShadowReader& reader : find_shadow_readers(tree)) {
        if (reader.serves == ShadowReader::Serves::root && !root_has_marker) continue;
        findings.push_back({"shadow-reader", tree.shown(reader.file),
                            concat(reader.cause, ", so ", reader.program,
                                   " checks passwords against shadow itself, and refuses enrolled accounts"),
                            "", Severity::error,
                            concat(reader.cure, " If no enrolled account needs it, add the line \"",
                                   reader.program, "\" to ", tree.shown(ignore_file), ".")});
    }
}

}  // namespace crooked::tool
