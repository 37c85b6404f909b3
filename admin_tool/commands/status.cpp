// --status and --list print the state of one account or of all as a table.
#include <algorithm>
#include <climits>

#include "base/error.h"
#include "cli/output.h"
#include "commands/actions.h"
#include "commands/json.h"
#include "commands/steps.h"
#include "hash/scheme.h"

namespace crooked::tool {
namespace {

using Row = std::array<std::string, 8>;

Row row_of(const Status& status) {
    std::string notes = status.problem;
    const auto note = [&](bool applies, std::string_view text) {
        if (applies) notes += concat(notes.empty() ? "" : ", ", text);
    };
    const bool enrolled = status.state == State::enrolled;
    note(enrolled && status.imported, "imported: weaker until its first login");
    note(enrolled && status.kept, "Unix hash kept");
    note(enrolled && status.old_randomness, "old R");
    const auto or_dash = [](const std::string& text) { return text.empty() ? "-" : text; };
    const auto [last_change, password_expires, account_expires] = status.dates;
    const long expiry = std::min(password_expires.value_or(LONG_MAX), account_expires.value_or(LONG_MAX));
    return {printable(status.name),
            std::string(enrolled && status.locked ? "locked" : name_of(status.state)),
            or_dash(status.method),
            or_dash(status.randomness),
            std::string(status.version ? digit_of(*status.version) : "-"),
            last_change ? date_of(*last_change) : "-",
            expiry != LONG_MAX ? date_of(expiry) : "-",
            notes};
}

std::size_t width_of(std::string_view utf8) {
    return static_cast<std::size_t>(
        std::count_if(utf8.begin(), utf8.end(), [](unsigned char byte) { return (byte & 0xc0U) != 0x80; }));
}

void print_table(const std::vector<Row>& rows) {
    std::array<std::size_t, std::tuple_size_v<Row>> widths{};
    for (const Row& row : rows) {
        for (std::size_t i = 0; i < row.size(); ++i) {
            widths.at(i) = std::max(widths.at(i), width_of(row.at(i)));
        }
    }
    for (const Row& row : rows) {
        std::string line;
        for (std::size_t i = 0; i < row.size(); ++i) {
            line += row.at(i) + std::string(widths.at(i) - width_of(row.at(i)) + 2, ' ');
        }
        print(line.substr(0, line.find_last_not_of(' ') + 1));
    }
}

}  // namespace

Exit show_status(const Options& options) {
    Snapshot snapshot(options.site());
    auto status = status_of(snapshot, options.user());
    if (!status) refuse_not_enrolled(snapshot.site(), options.user());
    status->dates = dates_of(snapshot.account(status->name));
    if (options.json) {
        print_json(*status);
    } else {
        print_table({row_of(*status)});
    }
    if (!status->problem.empty()) fail(Fault::damaged, status->problem);
    return Exit::done;
}

Exit show_list(const Options& options) {
    Snapshot snapshot(options.site());
    std::vector<Status> list = survey(snapshot);
    for (Status& status : list) status.dates = dates_of(snapshot.account(status.name));
    if (options.json) {
        print_json(list);
        return Exit::done;
    }
    std::vector<Row> rows{{"NAME", "STATE", "METHOD", "R", "VERSION", "CHANGED", "EXPIRES", "NOTES"}};
    for (const Status& status : list) rows.push_back(row_of(status));
    print_table(rows);
    return Exit::done;
}

}  // namespace crooked::tool
