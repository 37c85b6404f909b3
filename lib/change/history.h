// An account's earlier passwords, for remember=N. No login reads them. docs/format.md describes the file.
#pragma once

#include "store/store.h"

namespace crooked {

constexpr std::uint32_t max_history_depth = 400;  // as pam_unix

// For this long after its password was replaced, an entry keeps an R that nothing else uses in the store.
constexpr long days_history_holds_randomness = 730;

struct History {
    struct Entry {
        long replaced = 0;  // the day
        Record record;      // sealed, and tied to no account
    };
    std::uint32_t depth = 0;
    std::vector<Entry> entries;  // the newest first

    // Drops what no longer fits in `depth`.
    void add(const Record& record, long day);
};

// The file in history/. A system account's goes by its marker, which follows a rename and is never reused.
CROOKED_PRIVATE std::string history_file(std::string_view name, const Record& record);

// Returns a whole history or throws. `source` names the text in messages.
History parse_history(std::string_view text, std::string_view source);
std::string format_history(const History& history);

// An empty history of depth 0 if there is no such file.
CROOKED_PRIVATE History read_history(const Store& store, const std::string& file);

}  // namespace crooked
