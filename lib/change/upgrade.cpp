#include "change/upgrade.h"

#include "change/store_writer.h"
#include "store/seal.h"

namespace crooked {

bool upgrade(const Site& site, std::string_view name, const Entry& entry, const Secret& password,
             const Policy& policy) {
    if (!can_write(site)) return false;
    const Record& old = entry.record.value();
    Store store(site);
    const std::string current = store.current_id();
    if (!old.imported && old.randomness == current && !policy.outdates(old.setting)) return false;

    const Oracle& oracle = store.oracle(current);
    Record record = seal(oracle, password, policy.setting_after(old.setting));

    // The login has succeeded and must not wait long for a writer.
    const StoreWriter writer(site, std::chrono::milliseconds(100));
    Snapshot snapshot(site);
    const Entry now = snapshot.find(name);
    if (now.record != old) return false;
    if (const Account* account = snapshot.account(name)) {
        record.account = Tie{old.account->token, std::nullopt};
        if (account->field.is_hash()) {
            record.account->kept = {account->uid, fingerprint(oracle, record, account->field.body)};
            writer.flag_kept(account->uid);
        }
    }
    writer.keep(oracle);
    writer.put(now.stored_as, record);
    writer.flush();
    return true;
}

}  // namespace crooked
