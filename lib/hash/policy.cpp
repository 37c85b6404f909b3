// This file lists the strong crypt(3) methods with their ranges of cost, reads the host's choice from
// login.defs, and checks the settings that libxcrypt generates.

#include "hash/policy.h"

#include <algorithm>
#include <cmath>

#include "base/error.h"
#include "hash/setting.h"

namespace crooked {

struct Method {
    std::string_view name;
    std::string_view alias;  // as login.defs and pam_unix spell it
    std::string_view prefix;
    std::uint32_t min_cost;
    std::uint32_t usual_cost;
    std::uint32_t max_cost;
    // If each step of the cost doubles the time, this is the milliseconds at cost 0. It is 0 if the cost
    // counts rounds.
    double milliseconds_at_cost_0;
    std::array<std::string_view, 2> cost_keys;  // in login.defs

    // Returns what one guess costs, in the unit of work_of().
    [[nodiscard]] double work(std::uint32_t cost) const {
        if (cost == 0) cost = usual_cost;
        return milliseconds_at_cost_0 == 0
                   ? cost
                   : std::ldexp(milliseconds_at_cost_0 * work_per_millisecond, static_cast<int>(cost));
    }
};

namespace {

// yescrypt must be first, since it is the default. sha512crypt must be last, since it stands in for the weak
// methods.
constexpr std::array<Method, 5> methods{{
    {"yescrypt", "yescrypt", "$y$", 1, 5, 11, 0.5, {"YESCRYPT_COST_FACTOR"}},
    {"gost-yescrypt", "gost_yescrypt", "$gy$", 1, 5, 11, 0.5, {"YESCRYPT_COST_FACTOR"}},
    {"scrypt", "scrypt", "$7$", 6, 7, 11, 1, {}},
    {"bcrypt", "blowfish", "$2b$", 4, 5, 31, 1.0 / 16, {"BCRYPT_MIN_ROUNDS", "BCRYPT_MAX_ROUNDS"}},
    {"sha512crypt",
     "sha512",
     "$6$",
     1000,
     5000,
     999'999'999,
     0,
     {"SHA_CRYPT_MIN_ROUNDS", "SHA_CRYPT_MAX_ROUNDS"}},
}};

const Method* find_method(std::string_view name) {
    const std::string lower = to_lower(name);
    for (const Method& method : methods) {
        if (lower == method.name || lower == method.alias) return &method;
    }
    return nullptr;
}

// Returns the strong method in which a setting's cost can be expressed. For a weak method that is
// sha512crypt, since they all count rounds.
const Method& strong_method_for(std::string_view setting) {
    return *std::find_if(methods.begin(), methods.end() - 1, [&](const Method& method) {
        return setting.starts_with(method.prefix.substr(0, 2));
    });
}

// Returns a value from login.defs, read as shadow's tools read it: the last line with a value counts, and a #
// after the value is no comment.
std::string defined_value(std::string_view login_defs, std::string_view key) {
    std::string_view value;
    while (!login_defs.empty()) {
        std::string_view line = take_until(login_defs, '\n');
        line = line.substr(0, line.find_last_not_of(" \t\r\v\f") + 1);
        if (take_word(line) != key || line.empty()) continue;
        skip(line, " \t\"");
        value = take_until(line, '"');
    }
    return std::string(value);
}

std::uint32_t defined_cost(std::string_view login_defs, const Method& method) {
    long long cost = 0;
    for (const std::string_view key : method.cost_keys) {
        const std::string value = key.empty() ? "" : defined_value(login_defs, key);
        char* end = nullptr;
        const long long number = std::strtoll(value.c_str(), &end, 0);  // 010 is 8
        if (value.empty() || *end != '\0' || number < 0 || number > INT32_MAX) continue;
        cost = std::max(cost, std::clamp<long long>(number, method.min_cost, method.max_cost));
    }
    return static_cast<std::uint32_t>(cost);
}

const Method* if_strong(const Method* method, std::string_view login_defs) {
    // At its default 5,000 rounds SHA-512 is not strong. Debian 12 names it here while pam_unix uses
    // yescrypt, so following it would make every enrolled password cheaper to guess than before.
    return method == &methods.back() && defined_cost(login_defs, *method) == 0 ? nullptr : method;
}

bool gives_pam_unix_yescrypt(std::string_view stacks) {
    while (!stacks.empty()) {
        std::string_view line = take_until(stacks, '\n');
        line = take_until(line, '#');
        if (line.find("yescrypt", line.find("pam_unix")) != std::string_view::npos) return true;
    }
    return false;
}

}  // namespace

Policy::Policy(std::shared_ptr<const Libraries> libraries, std::string_view method,
               std::optional<std::uint32_t> cost, std::string_view login_defs)
    : libraries_(std::move(libraries)),
      hosts_method_(find_method(defined_value(login_defs, "ENCRYPT_METHOD"))) {
    method_ = method.empty() ? if_strong(hosts_method_, login_defs) : find_method(method);
    if (method_ == nullptr && !method.empty()) {
        fail(Fault::refused, "the method '", method,
             "' is unknown or weak; use yescrypt, gost-yescrypt, scrypt, bcrypt or sha512crypt");
    }
    // A cost that is given without a method applies to yescrypt.
    const Method& used = method_ != nullptr ? *method_ : methods.front();
    if (cost && (*cost < used.min_cost || *cost > used.max_cost)) {
        fail(Fault::refused, "the cost of ", used.name, " is from ", std::to_string(used.min_cost), " to ",
             std::to_string(used.max_cost));
    }
    cost_ = cost.value_or(defined_cost(login_defs, used));
    if (cost_ != 0) method_ = &used;
}

std::string Policy::setting_for(const Method* method, std::uint32_t cost) const {
    Entropy entropy{};
    fill_random(entropy);
    std::string setting = libraries_->gensalt(method != nullptr ? method->prefix : "", cost, entropy);
    // libxcrypt is not trusted, so we check that the setting has the requested method and at least the
    // requested cost.
    const Method& expected = method != nullptr ? *method : strong_method_for(setting);
    if (!is_setting(setting) || !setting.starts_with(expected.prefix) ||
        work_of(setting) < expected.work(cost)) {
        fail(Fault::system, "libxcrypt cannot make a setting for ", expected.name, "; choose another method");
    }
    return setting;
}

std::string Policy::fresh_setting() const {
    return setting_for(method_, cost_);
}

bool Policy::outdates(std::string_view setting) const {
    if (method_ == nullptr) return false;
    const double gain = method_->work(cost_) - work_of(setting);
    return gain > 0 || (gain == 0 && !setting.starts_with(method_->prefix));
}

std::string Policy::setting_after(std::string_view old) const {
    const double work = work_of(old);
    if (std::string setting = fresh_setting(); work_of(setting) >= work) return setting;
    const Method& strong = strong_method_for(old);
    const double cost = strong.milliseconds_at_cost_0 == 0
                            ? work
                            : std::log2(work / (strong.milliseconds_at_cost_0 * work_per_millisecond));
    return setting_for(&strong, static_cast<std::uint32_t>(
                                    std::clamp<double>(std::ceil(cost), strong.min_cost, strong.max_cost)));
}

std::string Policy::unix_setting(std::string_view password_stacks, std::string_view old) const {
    // Records pass over a plain SHA512 in login.defs, but a Unix hash should be like the host's others. That
    // line tells the truth on RHEL 9. On Debian 12, an option of pam_unix overrides it.
    Policy host = *this;
    if (method_ == nullptr && hosts_method_ != nullptr && !gives_pam_unix_yescrypt(password_stacks)) {
        host.method_ = hosts_method_;
        if (!old.starts_with(hosts_method_->prefix)) old = {};
    }
    return old.empty() ? host.fresh_setting() : host.setting_after(old);
}

}  // namespace crooked
