// This file splits each input line into a name and a value, and explains common mistakes such as a title
// line, a wrong separator or a repeated name.

#include "input/account_lines.h"

#include <algorithm>
#include <unordered_map>

#include "base/error.h"
#include "cli/output.h"
#include "hash/scheme.h"
#include "store/store.h"

namespace crooked::tool {
namespace {

bool is_heading(std::string_view name, std::string_view value) {
    return is_among(to_lower(name.substr(0, 16)),
                    {"name", "user", "username", "user name", "user_name", "login", "account", "email"}) &&
           is_among(to_lower(value.substr(0, 16)),
                    {"password", "passwd", "hash", "password hash", "password_hash"});
}

std::string shape_problem(std::string_view text) {
    const std::size_t colon = text.find(':');
    const std::string_view name = text.substr(0, colon);
    if (const std::size_t other = name.find_first_of(",;\t|"); other != std::string_view::npos) {
        const char separator = name[other];
        return concat("the separator must be a colon, not ", separator == ','   ? "a comma"
                                                             : separator == ';' ? "a semicolon"
                                                             : separator == '|' ? "a bar"
                                                                                : "a tab");
    }
    if (colon == std::string_view::npos) {
        return "it has no colon after a name; if it is a title, start it with #";
    }
    if (mentions(name, " ") || mentions(name, "\xc2\xa0")) {
        return "the name holds a space; remove it, or if the line is a title, start it with #";
    }
    if (name.starts_with('"') || name.starts_with('\'')) {
        return "the name is in quotes; save the file without quoting";
    }
    return std::string(name_problem(name));
}

}  // namespace

AccountLines read_account_lines(LineReader& reader, Value value) {
    AccountLines lines;
    std::unordered_map<std::string, std::size_t> first_seen;
    while (lines.bad.size() < max_bad_lines) {
        const auto line = reader.next();
        if (!line) break;
        if (line->is_blank_or_comment()) continue;

        std::string_view rest = line->text;
        const std::string name(take_until(rest, ':'));
        std::string problem = value == Value::hash ? reader.problem_in(line->text, name) : line->problem;
        if (problem.empty()) problem = shape_problem(line->text);
        if (problem.empty() && first_seen.empty() && is_heading(name, rest.substr(0, rest.find(':')))) {
            problem = "it looks like a title line; remove it, or start it with #";
        }
        if (problem.empty()) {
            const auto [earlier, is_new] = first_seen.emplace(name, line->number);
            if (!is_new) problem = concat("the name is repeated from line ", std::to_string(earlier->second));
        }
        if (problem.empty() && value == Value::password) problem = password_problem(rest);

        if (!problem.empty()) {
            lines.bad.push_back({line->number, problem});
        } else if (lines.good.size() == max_accounts) {
            fail(Fault::refused, "too many accounts: the limit is ", std::to_string(max_accounts),
                 "; split the file");
        } else {
            lines.good.push_back({line->number, name, Secret(rest)});
        }
    }
    return lines;
}

std::vector<AccountLine> accepted(AccountLines lines) {
    std::vector<BadLine>& bad = lines.bad;
    if (bad.empty()) {
        if (lines.good.empty()) warn("the input holds no accounts");
        return std::move(lines.good);
    }
    std::sort(bad.begin(), bad.end(), [](const BadLine& a, const BadLine& b) { return a.number < b.number; });
    bad.resize(std::min(bad.size(), max_bad_lines));
    for (const BadLine& line : bad) {
        complain(concat("line ", std::to_string(line.number), ": ", line.problem));
    }
    fail(Fault::refused, bad.size() == max_bad_lines ? "stopped after " : "",
         count_of(bad.size(), "bad line"), "; nothing was written");
}

}  // namespace crooked::tool
