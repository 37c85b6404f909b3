// The backup is the file of old Unix hashes that --protect --backup writes and --unprotect --from reads.
#pragma once

#include <map>
#include <span>

#include "store/accounts.h"

namespace crooked::tool {

// This maps each name to its hashes, without the "!" that locks an account.
using OldHashes = std::multimap<std::string, Secret, std::less<>>;

// Takes name:hash lines with any further fields, so it also reads an old shadow file. "-" is standard input.
OldHashes read_old_hashes(const std::string& path, const std::string& encoding);

class Backup {
  public:
    // Refuses a path that cannot be made. A file that is there is never replaced: it is taken as the work of
    // an interrupted run if it is private and holds all the hashes, and refused otherwise.
    Backup(std::string path, std::span<const Account* const> accounts);

    // The file is whole and on disk when this returns.
    void write() const;

  private:
    std::string path_;
    std::string directory_;
    std::optional<Secret> text_;  // nothing if the file is there already
};

}  // namespace crooked::tool
