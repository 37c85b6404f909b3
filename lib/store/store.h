// A Store reads the records and the values of R in a store's directory. Readers take no lock, because writers
// replace every file whole.
#pragma once

#include <map>

#include "base/file.h"
#include "store/record.h"
#include "store/site.h"

namespace crooked {

// Returns the reason why the bytes cannot be a user name, or no text if they can.
[[nodiscard]] CROOKED_PRIVATE std::string_view name_problem(std::string_view name);

// Returns the file in users/ that holds a name's record. Different names get different files.
CROOKED_PRIVATE std::string file_name(std::string_view name);

constexpr const char* archive_directory = "format-1";

class CROOKED_PRIVATE Store {
  public:
    explicit Store(const Site& site);

    [[nodiscard]] std::optional<Record> read(std::string_view name) const;
    // Returns the record of format 1 that was archived under this token, when its account got a whole field.
    [[nodiscard]] std::optional<Record> read_archived(std::string_view token) const;
    [[nodiscard]] std::vector<std::string> names(std::size_t at_most = SIZE_MAX) const;

    [[nodiscard]] std::string current_id() const;
    // Loads an R, once, and checks it against its name. The result lives as long as the store.
    const Oracle& oracle(const std::string& id);

    [[nodiscard]] const Directory& top() const { return top_; }
    [[nodiscard]] const Directory& randomness() const { return randomness_; }
    // The system store opens this only when it is needed, since a record in a password field needs only its
    // R.
    [[nodiscard]] const Directory& users() const;

  private:
    [[nodiscard]] std::optional<Record> read_from(const Directory& directory, const std::string& file) const;

    Site site_;
    Directory top_;
    Directory randomness_;
    mutable std::optional<Directory> users_;
    std::map<std::string, Oracle> oracles_;
};

}  // namespace crooked
