// This file turns a record into text. It is separate from the parsers because checking a password does not
// need it.
#include "hash/scheme.h"
#include "store/record_field.h"

namespace crooked {

std::string format_record(const Record& record) {
    std::string text = concat("version=", digit_of(record.version), "\nrandomness=", record.randomness,
                              "\nsalt=", to_hex(record.salt), "\nsetting=", record.setting,
                              "\ndigest=", to_hex(record.digest), "\n");
    if (record.imported) text += "imported=yes\n";
    if (record.account) {
        text += "account=" + record.account->token;
        if (const auto& kept = record.account->kept) {
            text += concat(":", std::to_string(kept->uid), ":", to_hex(kept->fingerprint));
        }
        text += '\n';
    }
    if (record.locked) text += "locked=yes\n";
    return text;
}

std::string format_field(const Record& record) {
    return concat(marker_prefix, record.account.value().token, "$", digit_of(record.version),
                  record.imported ? "i$" : "$", record.randomness, "$", to_hex(record.salt), "$",
                  record.source, "$", record.setting, "$", to_hex(record.digest));
}

}  // namespace crooked
