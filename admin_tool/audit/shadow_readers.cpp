// This file runs the searches for programs that check shadow without PAM, and reports each one.

#include "audit/parts.h"
#include "audit/readers/shadow_reader.h"
#include "store/protection.h"

namespace crooked::tool {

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
    const auto add = [&](const ShadowReader& reader, std::string remedy) {
        findings.push_back({"shadow-reader", tree.shown(reader.file),
                            concat(reader.cause, ", so ", reader.program, " ", reader.effect),
                            std::move(remedy), Severity::error,
                            concat(reader.cure, " If no enrolled account needs it, add the line \"",
                                   reader.program, "\" to ", tree.shown(ignore_file), ".")});
        findings.back().program = reader.program;
    };
    ShadowReaders readers;
    for (const auto find :
         {find_sshd, find_configured_servers, find_launched_programs, find_local_programs, find_nis_master}) {
        find(tree, readers);
    }
    for (const ShadowReader& reader : readers) {
        if (reader.serves == ShadowReader::Serves::anyone || root_has_marker) add(reader, "");
    }
    for (const std::string& reader : readers_without_store(site)) {
        add({reader, "/etc/shadow",
             "its ACL or its group lets a user or group read it who may not read the store",
             "The remedy lets them read the store too.", ShadowReader::Serves::anyone,
             "can check passwords through pam_unix, but not those of enrolled accounts"},
            concat(site.is_ready() ? "" : command(site, "--init") + " && ", "setfacl -R -m ", reader,
                   ":rX -m d:", reader, ":rX ", shell_word(site.store())));
    }
}

}  // namespace crooked::tool
