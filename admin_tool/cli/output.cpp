// This file writes the tool's output, and its entries in syslog and in the kernel's audit log.

#include "cli/output.h"

#include <libaudit.h>
#include <syslog.h>
#include <unistd.h>

#include <cstdio>
#include <ctime>

#include "base/file.h"
#include "change/ageing.h"
#include "cli/options.h"

namespace crooked::tool {
namespace {

struct Character {
    char32_t code = 0;
    std::size_t size = 0;  // 0 if the text does not start with a well-formed character
};

Character first_character(std::string_view text) {
    const auto lead = static_cast<unsigned char>(text.front());
    if (lead < 0x80) return {lead, 1};
    const std::size_t size = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
    if (lead < 0xc2 || lead > 0xf4 || text.size() < size) return {};
    char32_t code = lead & (0x7fU >> size);
    for (const char c : text.substr(1, size - 1)) {
        const auto byte = static_cast<unsigned char>(c);
        if ((byte & 0xc0U) != 0x80) return {};
        code = code << 6U | (byte & 0x3fU);
    }
    const bool overlong = (size == 3 && code < 0x800) || (size == 4 && code < 0x10000);
    const bool surrogate = code >= 0xd800 && code <= 0xdfff;
    return overlong || surrogate || code > 0x10ffff ? Character{} : Character{code, size};
}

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

bool is_utf8(std::string_view text) {
    while (!text.empty()) {
        const std::size_t size = first_character(text).size;
        if (size == 0) return false;
        text.remove_prefix(size);
    }
    return true;
}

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
    const std::string text = join(names.first(shown), ", ");
    return shown == names.size() ? text
                                 : concat(text, " and ", std::to_string(names.size() - shown), " more");
}

void record_change(const Site& site, std::string_view operation, std::string_view user) {
    openlog("crooked-passwd", LOG_PID, LOG_AUTHPRIV);
    const std::string line =
        concat(operation, " by uid=", std::to_string(getuid()), " store=", log_field(site.store()),
               user.empty() ? "" : " user=", log_field(user));
    syslog(LOG_NOTICE, "%s", line.c_str());

    // The audit log is about this host's accounts, not a tree's or a server's.
    if (!site.is_this_host()) return;
    static const Descriptor audit(audit_open());
    if (!audit) return;  // the kernel has no audit support
    // libaudit hex-encodes a name that could be taken for another field. The change stands if logging fails.
    const std::string op(operation);
    const std::string name(user.empty() ? "?" : user);
    [[maybe_unused]] const int logged = audit_log_acct_message(
        audit.get(), user.empty() ? AUDIT_USYS_CONFIG : AUDIT_USER_CHAUTHTOK, nullptr, op.c_str(),
        name.c_str(), static_cast<unsigned>(-1), nullptr, nullptr, nullptr, 1);
}

void log_from_cells(int priority, const std::string& message) {
    openlog("crooked-passwd", LOG_PID, LOG_AUTHPRIV);
    syslog(priority, "%s; service=crooked-passwd rhost=", message.c_str());
    warn(message);
}

}  // namespace crooked::tool
