#include "call.h"

#include <security/pam_modutil.h>
#include <unistd.h>

#include <array>

#include "base/error.h"
#include "hash/scheme.h"

namespace crooked::pam {
namespace {

constexpr const char* failures_key = "crooked-failures";

// Returns false for an option that it does not know.
bool take_option(Options& options, std::string_view option) {
    std::string_view value = option;
    const std::string_view key = take_until(value, '=');
    const auto number = to_number(value);
    if (option == "nodelay") {
        options.nodelay = true;
    } else if (option == "debug") {
        options.debug = true;
    } else if (option == "stock_codes") {
        options.stock_codes = true;
    } else if (option == "enroll") {
        options.enroll = true;
    } else if (option == "obscure") {
        options.obscure = true;
    } else if (option == "enforce_for_root") {
        options.enforce_for_root = true;
    } else if (option == "use_authtok" || option == "use_first_pass") {
        options.token_from_above = true;
    } else if (key == "store") {
        options.store = value;
    } else if (key == "isolation" && isolation_named(value)) {
        options.isolation = *isolation_named(value);
    } else if (key == "method") {
        options.method = value;
    } else if (key == "cost" && number) {
        options.cost = number;
    } else if (key == "minlen" && number) {
        options.minlen = *number;
    } else if (key == "remember" && number) {
        options.remember = *number;
    } else {
        return option == "try_first_pass" || key == "authtok_type";  // pam_get_authtok(3) reads these
    }
    return true;
}

}  // namespace

Call::Call(pam_handle_t* handle, int flags, std::span<const char* const> arguments)
    : handle_(handle), flags_(static_cast<unsigned>(flags)) {
    for (const char* option : arguments) {
        if (!take_option(options_, option)) log(LOG_ERR, concat("unrecognized option [", option, "]"));
    }
}

std::string_view Call::item(int type) const {
    const void* value = nullptr;
    pam_get_item(handle_, type, &value);
    return value != nullptr ? static_cast<const char*>(value) : "";
}

Site Call::site() const {
    // Under su, the working directory is the attacker's choice.
    if (options_.store && !options_.store->starts_with('/')) {
        fail(Fault::unsafe, "store= needs an absolute path");
    }
    const auto report = [this](int priority, const std::string& message) {
        log(priority, concat(message, "; service=", log_field(item(PAM_SERVICE)),
                             " rhost=", log_field(item(PAM_RHOST))));
    };
    return (options_.store ? Site::at(*options_.store) : Site::system())
        .with(std::make_shared<Cells>(options_.isolation, report));
}

Policy Call::policy(const Site& site) const {
    try {
        return site.policy(options_.method, options_.cost);
    } catch (const Error& error) {
        if (error.fault() != Fault::refused) throw;
        log(LOG_ERR, concat("skipping method= and cost=: ", error.what()));
        return site.policy({}, std::nullopt);
    }
}

// One byte over the limit is enough for a password to be refused.
Secret Call::token(int item) const {
    return Secret(this->item(item).substr(0, max_password_size + 1));
}

void Call::withhold(int item) const {
    if (pam_set_item(handle_, item, "") != PAM_SUCCESS) pam_set_item(handle_, item, nullptr);
}

int Call::ask(int item, Secret& password) const {
    const char* given = nullptr;
    const int result = pam_get_authtok(handle_, item, &given, nullptr);
    if (result == PAM_SUCCESS) password = token(item);
    // The user has left the prompt, and pam_unix below is not to ask again.
    if (result == PAM_AUTHTOK_ERR && (item == PAM_OLDAUTHTOK || !has_flag(PAM_UPDATE_AUTHTOK))) {
        withhold(item);
    }
    return result == PAM_CONV_AGAIN ? PAM_INCOMPLETE : result;
}

void Call::tell(int style, const std::string& message) const {
    if (!has_flag(PAM_SILENT)) pam_prompt(handle_, style, nullptr, "%s", message.c_str());
}

void Call::log(int priority, std::string_view message) const {
    pam_syslog(handle_, priority, "%s", log_text(message).c_str());
}

void Call::debug(std::string_view message) const {
    if (options_.debug) log(LOG_DEBUG, message);
}

void Call::delay() const {
    constexpr unsigned microseconds = 2'000'000;
    if (!options_.nodelay) pam_fail_delay(handle_, microseconds);
}

int Call::count_failure(std::string_view user) const {
    delay();
    const char* login = pam_modutil_getlogin(handle_);
    log(LOG_NOTICE,
        concat("authentication failure; logname=", log_field(login != nullptr ? login : ""),
               " uid=", std::to_string(getuid()), " euid=", std::to_string(geteuid()),
               " tty=", log_field(item(PAM_TTY)), " ruser=", log_field(item(PAM_RUSER)),
               " rhost=", log_field(item(PAM_RHOST)), " ", user.empty() ? "" : " user=", log_field(user)));

    // The handle's data points at the count so far, which leaves nothing to allocate or free.
    static constexpr std::array<std::size_t, 2> counts{1, 2};
    const void* data = nullptr;
    pam_get_data(handle_, failures_key, &data);
    const std::size_t before = data != nullptr ? *static_cast<const std::size_t*>(data) : 0;
    if (before == counts.size()) return PAM_MAXTRIES;
    pam_set_data(handle_, failures_key, const_cast<std::size_t*>(&counts.at(before)), nullptr);
    return PAM_AUTH_ERR;
}

void Call::clear_failures() const {
    pam_set_data(handle_, failures_key, nullptr, nullptr);
}

}  // namespace crooked::pam
