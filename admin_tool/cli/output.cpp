// This file writes the tool's output, and escapes the characters that could control a terminal.

#include "cli/output.h"

#include <cstdio>
#include <ctime>

#include "change/ageing.h"
#include "cli/options.h"
#include "cli/utf8.h"

namespace crooked::tool {
namespace {

bool steers_terminal(char32_t code) {
    const bool control = code < 0x20 || (code >= 0x7f && code < 0xa0);
    const bool direction_or_break = (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
    return control || direction_or_break;
}

// The result of the write is ignored here, because main() checks the stream's error flag at the end.
void put(std::FILE* stream, std::string_view text) {
    static_cast<void>(std::fwrite(text.data(), 1, text.size(), stream));
}

}  // namespace

std::string printable(std::string_view text) {
    std::string shown;
    while (!text.empty()) {
        const Character next = first_character(text);
        const std::string_view bytes = text.substr(0, std::max<std::size_t>(next.size, 1));
        shown += next.size == 0 || steers_terminal(next.code) ? log_text(bytes) : bytes;
        text.remove_prefix(bytes.size());
    }
    return shown;
}

void print(std::string_view line) {
    put(stdout, printable(line) + "\n");
}

void report(const Options& options, std::string_view line) {
    if (!options.quiet && !options.json) print(line);
}

void print_raw(std::string_view text) {
    put(stdout, text);
}

void complain(std::string_view message) {
    put(stderr, concat("crooked-passwd: ", printable(message), "\n"));
}

void warn(std::string_view message) {
    complain(concat("warning: ", message));
}

void explain(std::string_view line) {
    put(stderr, printable(line) + "\n");
}

std::string date_of(std::int64_t day) {
    const auto moment = static_cast<std::time_t>(std::min<std::int64_t>(day, UINT32_MAX) * seconds_per_day);
    std::tm parts{};
    std::array<char, 32> text{};
    return {text.data(),
            gmtime_r(&moment, &parts) == nullptr ? 0 : std::strftime(text.data(), text.size(), "%F", &parts)};
}

std::string count_of(std::size_t count, std::string_view noun) {
    return concat(std::to_string(count), " ", noun, count == 1 ? "" : noun.ends_with("sh") ? "es" : "s");
}

std::string first_few(std::span<const std::string> names) {
    const std::size_t shown = std::min<std::size_t>(names.size(), 5);
    std::string text;
    for (const std::string& name : names.first(shown)) text += concat(text.empty() ? "" : ", ", name);
    return shown == names.size() ? text
                                 : concat(text, " and ", std::to_string(names.size() - shown), " more");
}

}  // namespace crooked::tool
