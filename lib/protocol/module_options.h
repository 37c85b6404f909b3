// This is the one parser of the options on the module's line. The module acts on its result, and the tool's
// audit judges by it, so the two cannot read a line differently. It needs no C++ runtime.
#pragma once

#include <cstdlib>

#include "protocol/protocol.h"

namespace crooked::protocol {

// Returns whether a store's path leads to /etc/crooked. `identify_path` says which file a path leads to, so
// that the audit of a tree can follow links inside that tree.
template <typename Identify>
bool leads_to_system_store(const char* store, const Identify& identify_path) {
    std::string_view path = store;
    while (path.ends_with('/') || (path.ends_with('.') && path.size() > 1 && *(path.end() - 2) == '/')) {
        path.remove_suffix(1);
    }
    if (path == system_store) return true;
    const FileIdentity named = identify_path(store);
    return named != FileIdentity{} && named != hidden_file && named == identify_path(system_store);
}

// The texts point into the words that were taken.
class ModuleOptions {
  public:
    // Returns false for a word that is no option, or has a value that the option does not take.
    bool take(const char* word) {
        const char* mode = value_of(word, "isolation=");
        if (const char* path = value_of(word, "store=")) {
            store = path;
        } else if (std::string_view(word) == "store") {
            store = "";  // this is refused later, and must not mean the system's accounts
        } else if (const char* name = value_of(word, "method=")) {
            method = name;
        } else if (const auto named = isolation_named(mode != nullptr ? mode : "")) {
            isolation = *named;
        } else if (const auto number = number_of(word, "cost=")) {
            cost = number;
        } else if (const auto length = number_of(word, "minlen=")) {
            minlen = *length;
        } else if (const auto count = number_of(word, "remember=")) {
            remember = *count;
        } else if (!take_flag(word) && value_of(word, "authtok_type=") == nullptr) {
            if (first_unknown == nullptr) first_unknown = word;
            return false;
        }
        return true;
    }

    // Returns true if there is no store= option, or if its absolute path leads to /etc/crooked.
    template <typename Identify>
    [[nodiscard]] bool uses_system_store(const Identify& identify_path) const {
        return store == nullptr || (*store == '/' && leads_to_system_store(store, identify_path));
    }

    const char* first_unknown = nullptr;  // the first word that take() has refused
    const char* store = nullptr;
    const char* method = "";
    std::optional<std::uint32_t> cost;
    std::uint32_t minlen = 6;
    std::uint32_t remember = 0;
    Isolation isolation = Isolation::automatic;
    bool nodelay = false;
    bool debug = false;
    bool stock_codes = false;
    bool enroll = false;
    bool obscure = false;
    bool enforce_for_root = false;
    // This is set by use_authtok or use_first_pass. libpam then does not prompt, so a new password gets one
    // try instead of three.
    bool token_from_above = false;

  private:
    // Returns what follows the key, such as "store=", or null if the word has another key.
    static const char* value_of(const char* word, std::string_view key) {
        return std::strncmp(word, key.data(), key.size()) == 0 ? word + key.size() : nullptr;
    }

    // Takes decimal digits only.
    static std::optional<std::uint32_t> number_of(const char* word, std::string_view key) {
        const char* digits = value_of(word, key);
        if (digits == nullptr || *digits < '0' || *digits > '9') return std::nullopt;
        char* end = nullptr;
        const unsigned long long number = std::strtoull(digits, &end, 10);
        return *end == '\0' && number <= UINT32_MAX ? std::optional(static_cast<std::uint32_t>(number))
                                                    : std::nullopt;
    }

    bool take_flag(std::string_view word) {
        using Flag = std::pair<std::string_view, bool*>;
        for (const auto& [name, flag] :
             {Flag{"nodelay", &nodelay}, Flag{"debug", &debug}, Flag{"stock_codes", &stock_codes},
              Flag{"enroll", &enroll}, Flag{"obscure", &obscure}, Flag{"enforce_for_root", &enforce_for_root},
              Flag{"use_authtok", &token_from_above}, Flag{"use_first_pass", &token_from_above}}) {
            if (word == name) return *flag = true;
        }
        // pam_get_authtok(3) reads these itself.
        return word == "try_first_pass" || word == "authtok_type";
    }
};

}  // namespace crooked::protocol
