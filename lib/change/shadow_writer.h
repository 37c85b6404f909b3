// A ShadowWriter replaces /etc/shadow while it holds the same locks as passwd, usermod and shadow's other
// tools.
#pragma once

#include "change/durable.h"
#include "store/site.h"

namespace crooked {

class CROOKED_PRIVATE ShadowWriter : NotCopyable {
  public:
    ShadowWriter(const Site& site, Deadline deadline);
    ~ShadowWriter();

    [[nodiscard]] Secret text() const;
    // Returns the text of shadow-, if there is such a file.
    [[nodiscard]] std::optional<Secret> backup() const;

    // Throws if shadow- is a link or a special file, which backup() passes over.
    void require_regular_backup() const;

    // These do all that needs disk space. Nothing changes until the file is published.
    void stage(const Secret& text);
    void stage_backup(const Secret& text);
    [[nodiscard]] bool is_staged() const { return staged_.has_value(); }
    // Replaces shadow- and then shadow, so that no crash leaves a retired hash in the backup alone. It throws
    // if shadow has changed since the locks were taken, as an editor that takes none may have done.
    void publish();
    void flush() const { sync(etc_); }

  private:
    // A Stamp changes whenever the file is replaced or written.
    using Stamp = std::array<std::int64_t, 4>;

    [[nodiscard]] Ownership ownership_of(const char* name) const;
    [[nodiscard]] Stamp stamp() const;
    void require_unchanged() const;

    Directory etc_;
    Descriptor pwd_lock_;
    Stamp stamp_{};
    std::optional<StagedFile> staged_;
    std::optional<StagedFile> staged_backup_;
};

}  // namespace crooked
