// This file configures libpwquality from the host's settings, and turns its verdict into a message.

#include <pwquality.h>

#include "base/error.h"
#include "cli/output.h"
#include "host/stack/pam_flow.h"
#include "input/password_input.h"

namespace crooked::tool {
namespace {

// Returns the options of pam_pwquality's line in the shared stack, which override pwquality.conf.
std::vector<std::string> module_options(const Site& site) {
    try {
        PamFiles files(site);
        for (const char* shared : {"common-password", "system-auth"}) {
            PamService service = files.read(shared);
            for (const PamRule& rule : service.rules[Group::password]) {
                if (module_name(rule) == "pam_pwquality.so") return rule.arguments;
            }
        }
    } catch (const Error&) {
        return {};  // --check reports a stack that cannot be read, and a repair must not depend on it
    }
    return {};
}

bool is_set(pwquality_settings_t* settings, int setting) {
    int value = 0;
    return pwquality_get_int_value(settings, setting, &value) == 0 && value != 0;
}

}  // namespace

QualityCheck::QualityCheck(const Site& site)
    : settings_(pwquality_default_settings(), pwquality_free_settings) {
    if (!settings_) throw std::bad_alloc();
    // Like pam_pwquality, we go on with the defaults where there is no file, and skip an unknown option.
    const std::string in_tree = site.root().empty() ? "" : site.etc("security/pwquality.conf");
    pwquality_read_config(settings_.get(), in_tree.empty() ? nullptr : in_tree.c_str(), nullptr);
    if (!site.is_system()) return;
    for (const std::string& option : module_options(site)) {
        pwquality_set_option(settings_.get(), option.c_str());
    }
    is_enforced_ =
        is_set(settings_.get(), PWQ_SETTING_ENFORCING) && is_set(settings_.get(), PWQ_SETTING_ENFORCE_ROOT);
}

std::string QualityCheck::weakness(const std::string& user, const Secret& password) {
    void* detail = nullptr;
    const int score = pwquality_check(settings_.get(), password.c_str(), nullptr, user.c_str(), &detail);
    if (score >= 0) return {};
    // cracklib reports its own failure as a fault of the password. It is the last check, so the rest passed.
    if (score == PWQ_ERROR_CRACKLIB_CHECK &&
        std::string_view(static_cast<const char*>(detail)) == "error loading dictionary") {
        pwquality_set_int_value(settings_.get(), PWQ_SETTING_DICT_CHECK, 0);
        warn("passwords are not checked against a dictionary; install cracklib-runtime or cracklib-dicts");
        return {};
    }
    std::array<char, PWQ_MAX_ERROR_MESSAGE_LEN> text{};
    return concat("BAD PASSWORD: ", pwquality_strerror(text.data(), text.size(), score, detail),
                  is_enforced_ ? " (pwquality's enforce_for_root is set)" : "");
}

}  // namespace crooked::tool
