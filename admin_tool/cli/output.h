// Everything that the tool shows. Names and paths come from users, so each line is made harmless here.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace crooked::tool {

struct Options;

// Writes control characters, invisible direction marks and bytes that are not UTF-8 as \xNN.
std::string printable(std::string_view text);

// A line on standard output.
void print(std::string_view line);
// The same, unless --quiet was given.
void report(const Options& options, std::string_view line);
// For text that is known to be harmless.
void print_raw(std::string_view text);

// A line on standard error.
void complain(std::string_view message);
void warn(std::string_view message);
// A further line there, without the tool's name.
void explain(std::string_view line);

// "1 account", "2 accounts".
std::string count_of(std::size_t count, std::string_view noun);
// "ann, bob, cy, dee, eve and 195 more".
std::string first_few(std::span<const std::string> names);

}  // namespace crooked::tool
