#include "hash/policy.h"

#include <crypt.h>

#include <algorithm>
#include <array>

#include "base/error.h"
#include "hash/slow_hash.h"

namespace crooked {
namespace {

struct Method {
    std::string_view name;
    std::string_view alias;  // as login.defs and pam_unix spell it
    const char* prefix;
    std::uint32_t min_cost;
    std::uint32_t max_cost;
    std::array<std::string_view, 2> cost_keys;  // in login.defs
};

constexpr std::array<Method, 5> methods{{
    {"yescrypt", "yescrypt", "$y$", 1, 11, {"YESCRYPT_COST_FACTOR"}},
    {"gost-yescrypt", "gost_yescrypt", "$gy$", 1, 11, {"YESCRYPT_COST_FACTOR"}},
    {"scrypt", "scrypt", "$7$", 6, 11, {}},
    {"bcrypt", "blowfish", "$2b$", 4, 31, {"BCRYPT_MIN_ROUNDS", "BCRYPT_MAX_ROUNDS"}},
    {"sha512crypt", "sha512", "$6$", 1000, 999'999'999, {"SHA_CRYPT_MIN_ROUNDS", "SHA_CRYPT_MAX_ROUNDS"}},
}};

using Entropy = std::array<std::uint8_t, 16>;

const Method* find_method(std::string_view name) {
    const std::string lower = to_lower(name);
    for (const Method& method : methods) {
        if (lower == method.name || lower == method.alias) return &method;
    }
    return nullptr;
}

const Method& preferred_method() {
    const char* preferred = crypt_preferred_method();
    for (const Method& method : methods) {
        if (preferred != nullptr && std::string_view(preferred) == method.prefix) return method;
    }
    return methods.front();
}

std::string_view defined_value(std::string_view login_defs, std::string_view key) {
    std::string_view value;
    while (!login_defs.empty()) {
        std::string_view line = take_until(login_defs, '\n');
        if (take_word(line) == key) value = take_word(line);
    }
    if (value.size() >= 2 && value.starts_with('"')) value = value.substr(1, value.size() - 2);
    return value;
}

std::uint32_t defined_cost(std::string_view login_defs, const Method& method) {
    std::uint32_t cost = 0;
    for (const std::string_view key : method.cost_keys) {
        if (const auto number = to_number(defined_value(login_defs, key))) {
            cost = std::max(cost, std::clamp(*number, method.min_cost, method.max_cost));
        }
    }
    return cost;
}

const Method* defined_method(std::string_view login_defs) {
    const Method* method = find_method(defined_value(login_defs, "ENCRYPT_METHOD"));
    // At its default 5,000 rounds SHA-512 is not strong. Debian 12 names it here while pam_unix uses
    // yescrypt, so following it would make every enrolled password cheaper to guess than before.
    if (method != nullptr && method->name == "sha512crypt" && defined_cost(login_defs, *method) == 0) {
        return nullptr;
    }
    return method;
}

}  // namespace

Policy::Policy(std::string_view method, std::optional<std::uint32_t> cost, std::string_view login_defs) {
    const Method* named = method.empty() ? defined_method(login_defs) : find_method(method);
    if (named == nullptr && !method.empty()) {
        fail(Fault::refused, "the method '", method,
             "' is unknown or weak; use yescrypt, gost-yescrypt, scrypt, bcrypt or sha512crypt");
    }
    const Method& used = named != nullptr ? *named : preferred_method();
    if (cost && (*cost < used.min_cost || *cost > used.max_cost)) {
        fail(Fault::refused, "the cost of ", used.name, " is from ", std::to_string(used.min_cost), " to ",
             std::to_string(used.max_cost));
    }
    prefix_ = used.prefix;
    cost_ = cost.value_or(defined_cost(login_defs, used));
    chosen_ = named != nullptr || cost_ != 0;
}

std::string Policy::setting_from(Bytes entropy) const {
    std::array<char, CRYPT_GENSALT_OUTPUT_SIZE + 1> setting{};
    if (crypt_gensalt_rn(prefix_, cost_, text_of(entropy).data(), static_cast<int>(entropy.size()),
                         setting.data(), CRYPT_GENSALT_OUTPUT_SIZE) == nullptr ||
        !is_setting(setting.data()) || !std::string_view(setting.data()).starts_with(prefix_)) {
        fail(Fault::system, "libxcrypt cannot make a setting for ", prefix_, "; choose another method");
    }
    return setting.data();
}

std::string Policy::fresh_setting() const {
    Entropy entropy{};
    fill_random(entropy);
    return setting_from(entropy);
}

// Two settings with opposite salts share exactly the method and cost, in every method's syntax.
std::string Policy::parameters() const {
    Entropy ones{};
    ones.fill(0xff);
    const std::string low = setting_from(Entropy{});
    const std::string high = setting_from(ones);
    return {low.begin(), std::mismatch(low.begin(), low.end(), high.begin(), high.end()).first};
}

bool Policy::outdates(std::string_view setting) const {
    return chosen_ &&
           (setting.size() != setting_from(Entropy{}).size() || !setting.starts_with(parameters()));
}

std::string Policy::setting_after(std::string_view old) const {
    std::string setting = fresh_setting();
    if (chosen_ || old.size() != setting.size() || !old.starts_with(prefix_)) return setting;
    // Within a method, parameters of one length sort by their cost.
    const std::string ours = parameters();
    const std::string_view theirs = old.substr(0, ours.size());
    return theirs > ours ? setting.replace(0, ours.size(), theirs) : setting;
}

}  // namespace crooked
