// A History holds an account's earlier passwords, for remember=N. No login reads them. docs/format.md
// describes the file.
#pragma once

#include "store/store.h"

namespace crooked {

constexpr std::uint32_t max_history_depth = 400;  // pam_unix has the same limit

// A rotation of R drops the entries whose passwords were replaced more than this many days ago.
constexpr long days_in_history = 730;

struct History {
    struct Entry {
        long replaced = 0;  // the day on which the password was replaced
        Record record;      // sealed, and tied to no account
    };
    std::uint32_t depth = 0;
    std::vector<Entry> entries;  // the newest first

    // Adds the newest entry, and drops the oldest ones beyond `depth`.
    void add(const Record& record, long day);
};

// Returns the name of the file in history/. For a system account that is its record's token, which survives a
// rename.
CROOKED_PRIVATE std::string history_file(std::string_view name, const Record& record);

// Returns a whole history or throws. `source` names the text in messages.
History parse_history(std::string_view text, std::string_view source);
std::string format_history(const History& history);

// Returns an empty history of depth 0 if there is no such file.
CROOKED_PRIVATE History read_history(const Store& store, const std::string& file);

}  // namespace crooked
