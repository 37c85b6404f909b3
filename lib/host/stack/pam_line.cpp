// This file holds the tokenizer for PAM files, and the parser for controls such as "required" and "[success=1
// default=ignore]".

#include "host/stack/pam_line.h"

#include <algorithm>
#include <charconv>
#include <utility>

namespace crooked {
namespace {

constexpr std::string_view blanks = " \t\n";  // not CR, which libpam takes for part of a word
constexpr std::size_t old_line_limit = 1023;

std::string take_bracketed(std::string_view& rest) {
    std::string text;
    for (rest.remove_prefix(1); !rest.empty() && !rest.starts_with(']'); rest.remove_prefix(1)) {
        if (rest.starts_with("\\]")) rest.remove_prefix(1);
        text += rest.front();
    }
    if (!rest.empty()) rest.remove_prefix(1);
    return text;
}

std::vector<PamWord> split_words(std::string_view rest) {
    std::vector<PamWord> words;
    for (;;) {
        const std::string_view from = rest;
        skip(rest, blanks);
        if (rest.empty()) return words;
        PamWord& word = words.emplace_back();
        if (rest.starts_with('[')) {
            word.text = take_bracketed(rest);
        } else {
            word.text = rest.substr(0, rest.find_first_of(blanks));
            rest.remove_prefix(word.text.size());
        }
        word.spelling = from.substr(0, from.size() - rest.size());
    }
}

constexpr std::array<std::string_view, result::count + 1> result_names{"success",
                                                                       "open_err",
                                                                       "symbol_err",
                                                                       "service_err",
                                                                       "system_err",
                                                                       "buf_err",
                                                                       "perm_denied",
                                                                       "auth_err",
                                                                       "cred_insufficient",
                                                                       "authinfo_unavail",
                                                                       "user_unknown",
                                                                       "maxtries",
                                                                       "new_authtok_reqd",
                                                                       "acct_expired",
                                                                       "session_err",
                                                                       "cred_unavail",
                                                                       "cred_expired",
                                                                       "cred_err",
                                                                       "no_module_data",
                                                                       "conv_err",
                                                                       "authtok_err",
                                                                       "authtok_recover_err",
                                                                       "authtok_lock_busy",
                                                                       "authtok_disable_aging",
                                                                       "try_again",
                                                                       "ignore",
                                                                       "abort",
                                                                       "authtok_expired",
                                                                       "module_unknown",
                                                                       "bad_item",
                                                                       "conv_again",
                                                                       "incomplete",
                                                                       "default"};
constexpr std::array<std::string_view, 6> action_names{"ignore", "ok", "done", "bad", "die", "reset"};

// libpam needs no blank after one of these names, and compares them with regard to case.
std::optional<std::size_t> take_name(std::string_view& rest, std::span<const std::string_view> names) {
    for (std::size_t i = 0; i < names.size(); ++i) {
        if (!rest.starts_with(names[i])) continue;
        rest.remove_prefix(names[i].size());
        return i;
    }
    return std::nullopt;
}

std::optional<int> take_action(std::string_view& rest) {
    if (const auto name = take_name(rest, action_names)) return -static_cast<int>(*name);
    int jump = 0;
    const auto [end, error] = std::from_chars(rest.data(), rest.data() + rest.size(), jump);
    if (error != std::errc{} || jump <= 0) return std::nullopt;
    rest.remove_prefix(static_cast<std::size_t>(end - rest.data()));
    return jump;
}

std::string_view spelled_out(std::string_view control) {
    const std::string word = to_lower(control);
    if (word == "required") return "success=ok new_authtok_reqd=ok ignore=ignore default=bad";
    if (word == "requisite") return "success=ok new_authtok_reqd=ok ignore=ignore default=die";
    if (word == "sufficient") return "success=done new_authtok_reqd=done default=ignore";
    if (word == "optional") return "success=ok new_authtok_reqd=ok default=ignore";
    return control;
}

}  // namespace

PamLines split_pam_file(std::string_view text, Release release) {
    const bool old = release == Release::before_1_6;
    PamLines file;
    PamLine line;
    std::string joined;
    bool continued = false;
    int number = 1;
    for (std::size_t at = 0; at < text.size();) {
        if (!continued) line = {{}, {}, number, at, {}};
        std::string_view piece = text.substr(at, std::min(text.find('\n', at), text.size()) - at + 1);
        if (old) piece = piece.substr(0, old_line_limit - joined.size());
        if (piece.empty()) break;  // libpam's buffer is full, and it reads on for ever
        at += piece.size();
        if (piece.ends_with('\n')) ++number;

        piece = piece.substr(0, piece.find('\0'));
        const std::string_view comment = piece.substr(std::min(piece.find('#'), piece.size()));
        piece.remove_suffix(comment.size());
        const std::size_t last = piece.find_last_not_of(blanks);
        if (old && last == std::string_view::npos) continue;
        continued = comment.empty() && last != std::string_view::npos && piece[last] == '\\';
        const std::string part = continued ? concat(piece.substr(0, last), " ") : std::string(piece);
        joined += old ? part : part.substr(std::min(part.find_first_not_of(" \t"), part.size()));
        if (continued) continue;

        line.words = split_words(std::exchange(joined, {}));
        line.comment = comment.substr(0, comment.find('\n'));
        line.source = text.substr(line.offset, at - line.offset);
        if (!line.words.empty()) file.lines.push_back(line);
    }
    if (continued) file.unfinished = line.number;
    return file;
}

Control::Control(std::string_view text) {
    constexpr std::string_view spaces = " \t\n\r\v\f";
    actions_.fill(action::bad);
    std::array<std::optional<int>, result::count> named;
    std::string_view rest = spelled_out(text);
    for (skip(rest, spaces); !rest.empty(); skip(rest, spaces)) {
        const auto code = take_name(rest, result_names);
        skip(rest, spaces);
        if (!code || !rest.starts_with('=')) return;
        rest.remove_prefix(1);
        skip(rest, spaces);
        const auto chosen = take_action(rest);
        if (!chosen) return;
        if (*code < named.size()) {
            named.at(*code) = chosen;
        } else {
            std::replace(named.begin(), named.end(), std::optional<int>(), chosen);
        }
    }
    std::transform(named.begin(), named.end(), actions_.begin(),
                   [](std::optional<int> chosen) { return chosen.value_or(action::bad); });
}

}  // namespace crooked
