// This part of --import --from chooses the users to import from a shadow, passwd, htpasswd or Dovecot file.
#pragma once

#include "commands/importer.h"
#include "input/account_lines.h"

namespace crooked::tool {

class FileImport {
  public:
    // Reads the file, and hands its users to the importer. A file with a malformed line is refused whole.
    FileImport(const Options& options, Importer& importer);

    // Names each line that is skipped, arrives locked for a reason in its further fields, or loses a rule.
    void warn_of_lines() const;
    // Tells the administrator whether the file can be deleted.
    void advise() const;

  private:
    void choose(const AccountLine& line, long day);

    const Options& options_;
    Importer& importer_;
    std::vector<ImportResult::Left> remarks_;
    bool has_further_fields_ = false;
};

}  // namespace crooked::tool
