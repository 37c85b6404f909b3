// A ShadowWriter edits /etc/shadow while it holds the same locks as passwd, usermod and shadow's other tools.
#pragma once

#include "disk/durable.h"
#include "store/accounts.h"

namespace crooked {

struct ShadowEdit {
    const Account* account;
    std::string field;
    std::optional<long> last_change;  // if it is not set, the day stays as it is
};

// Returns whether the account's password field is on a shadow line that can be edited.
[[nodiscard]] CROOKED_PRIVATE bool has_shadow_line(const Account& account);

// Returns the text of shadow with the edits made and every other byte kept. Give at most one edit for each
// account.
Secret edited_shadow(const Accounts& accounts, std::vector<ShadowEdit> edits);

class CROOKED_PRIVATE ShadowWriter {
  public:
    explicit ShadowWriter(const Site& site, std::chrono::milliseconds patience = usual_patience);
    ShadowWriter(const ShadowWriter&) = delete;
    ShadowWriter& operator=(const ShadowWriter&) = delete;
    ~ShadowWriter();

    // Returns the text of shadow-, if there is such a file.
    [[nodiscard]] std::optional<Secret> backup() const;

    // These do all that needs disk space. Nothing changes until the file is published.
    void stage(const Secret& text);
    void stage_backup(const Secret& text);  // it makes no shadow- where there is none
    void publish();
    void publish_backup();  // it does nothing unless a backup is staged

  private:
    [[nodiscard]] Ownership ownership_of(const char* name) const;
    [[nodiscard]] bool lock_file_is_abandoned() const;

    Directory etc_;
    Descriptor pwd_lock_;
    std::optional<StagedFile> staged_;
    std::optional<StagedFile> staged_backup_;
};

}  // namespace crooked
