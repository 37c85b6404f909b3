// Everything that the tool shows or logs goes through these functions. Names and paths come from users, so
// characters that could control a terminal are escaped here.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "store/site.h"

namespace crooked::tool {

struct Options;

// Returns true for well-formed UTF-8, whatever the locale is.
[[nodiscard]] bool is_utf8(std::string_view text);

// Writes control characters, invisible direction marks and bytes that are not UTF-8 as \xNN.
std::string printable(std::string_view text);

// Prints a line on standard output.
void print(std::string_view line);
// Does the same, unless --quiet or --json was given.
void report(const Options& options, std::string_view line);
// Prints the text without escaping it, so it must not come from a user.
void print_raw(std::string_view text);

// These print a line on standard error, after the tool's name.
void complain(std::string_view message);
void warn(std::string_view message);
// Prints a further line on standard error, without the tool's name.
void explain(std::string_view line);

// Returns a day that is counted from 1970 as YYYY-MM-DD.
std::string date_of(std::int64_t day);

// Returns "1 account" or "2 accounts".
std::string count_of(std::size_t count, std::string_view noun);
// Returns a list such as "ann, bob, cy, dee, eve and 195 more".
std::string first_few(std::span<const std::string> names);

// `operation` is a hyphenated phrase such as "password-set". `user` is empty for a change to the whole store.
void record_change(const Site& site, std::string_view operation, std::string_view user);

// Logs, and also prints, a message from the cells: that two libraries disagree, or that no cell can start.
void log_from_cells(int priority, const std::string& message);

}  // namespace crooked::tool
