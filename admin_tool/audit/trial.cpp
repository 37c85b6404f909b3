// This file makes an imported and an ordinary record for a random password, and checks that each accepts that
// password and refuses another.

#include "audit/trial.h"

#include "audit/store.h"
#include "store/seal.h"

namespace crooked::tool {
namespace {

Secret random_password() {
    std::array<std::uint8_t, 12> bytes{};
    fill_random(bytes);
    return Secret(to_hex(bytes));
}

// Tries both kinds of record that an account will have: the imported one, and the fully protected one that
// replaces it at the first login.
void try_records(const Site& site, const Oracle& oracle) {
    const Secret right = random_password();
    const std::string setting = site.policy({}, std::nullopt).fresh_setting();
    const Secret unix_hash = site.libraries().crypt(right, setting);
    for (const Record& made : {wrap(oracle, unix_hash.reveal()), seal(oracle, right, setting)}) {
        const Record record = parse_record(format_record(made), "the trial record");
        if (!matches(oracle, record, right)) {
            fail(Fault::system, "crooked made this record as a test, and it refuses the right password");
        }
        if (matches(oracle, record, random_password())) {
            fail(Fault::system, "crooked made this record as a test, and it takes a wrong password");
        }
    }
}

}  // namespace

void audit_by_trial(const Site& site, Findings& findings) {
    try {
        if (site.is_ready()) {
            Store store(site);
            try_records(site, store.oracle(store.current_id()));
        } else {
            try_records(site, Oracle(site.libraries(), Randomness::draw()));
        }
    } catch (const Error& error) {
        if (error.fault() == Fault::denied) throw;
        if (error.lies_in(site.store())) {
            findings.push_back(damaged_store(site, error));
            return;
        }
        findings.push_back({"trial-failed", "a trial record", error.what(), "", Severity::error,
                            "Look at ENCRYPT_METHOD and its cost in login.defs, at the free memory, and at "
                            "whether libxcrypt, OpenSSL and Nettle are intact."});
    }
}

}  // namespace crooked::tool
