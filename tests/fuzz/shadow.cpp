// The input is a passwd file, a form feed, and a shadow file.
#include "change/ageing.h"
#include "change/shadow_edits.h"
#include "fuzz.h"
#include "hash/setting.h"

using namespace crooked;

void fuzz(std::string_view input) {
    const std::string_view passwd = take_until(input, '\f');
    const Accounts before{Secret(passwd), Secret(input)};
    for (const Account& account : before.all()) {
        static_cast<void>(age_of(account, 20'000));
        static_cast<void>(setting_of(account.field.body));
        must_hold(!account.field.is_hash() || account.field.may_be_kept());
    }
    if (before.all().empty()) return;
    const Account& edited = before.all()[input.size() % before.all().size()];
    const Accounts after(Secret(passwd),
                         edited_shadow(input, {{&edited, "*crooked*0123456789abcdef", 20'000}}));
    for (const Account& account : before.all()) {
        const Account& now = *after.find(account.name);
        must_hold(&account == &edited ? now.field.is_marker() : now.shadow == account.shadow);
    }
}
