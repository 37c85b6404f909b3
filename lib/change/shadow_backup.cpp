// This file rewrites the password fields in the text of /etc/shadow- that would otherwise refer to a deleted
// record.

#include "change/shadow_backup.h"

#include <unordered_set>

#include "base/account_files.h"

namespace crooked {
namespace {

// This class decides what each password field of the backup must become.
class Replacements {
  public:
    Replacements(std::string_view shadow, const std::vector<ShadowEdit>& leaving) {
        while (!shadow.empty()) {
            std::string_view line = take_until(shadow, '\n');
            if (name_on(line).empty()) continue;  // an account that is commented out has gone
            const std::string_view name = take_until(line, ':');
            const Field field(take_until(line, ':'));
            present_.emplace(name, field);
            if (field.is_marker()) markers_.insert(field.body);
        }
        for (const ShadowEdit& edit : leaving) {
            leaving_.emplace(key(edit.account->name, edit.account->field), &edit);
        }
    }

    // Returns the text that replaces the field's body, or nothing if the body can stay. A lock in the backup
    // stays in front of it.
    [[nodiscard]] std::optional<std::string> of(std::string_view name, const Field& field) const {
        if (field.is_marker() && markers_.contains(field.body)) return std::nullopt;
        const auto locked = [&](std::string_view body) {
            return concat(field.lock.empty() ? "!" : "", body);
        };
        if (const auto edit = leaving_.find(key(name, field)); edit != leaving_.end()) {
            // An account that got no new hash is left locked. Its kept hash may be of an older password.
            const std::string_view body = Field(edit->second->field).body;
            const bool is_new =
                !body.empty() && (body != field.body || !edit->second->field.starts_with('!'));
            return is_new ? std::string(body) : locked(body);
        }
        if (!field.is_marker()) return std::nullopt;
        const auto now = present_.find(name);
        if (now == present_.end()) return locked({});
        // An empty field would ask for no password.
        const auto& [lock, body] = now->second;
        return lock.empty() && !body.empty() ? std::string(body) : locked(body);
    }

  private:
    // A marker follows its account through a rename. A kept hash does not, since two accounts may share one.
    static std::string_view key(std::string_view name, const Field& field) {
        return field.is_marker() ? field.body : name;
    }

    std::unordered_map<std::string_view, Field> present_;  // by name
    std::unordered_set<std::string_view> markers_;
    std::unordered_map<std::string_view, const ShadowEdit*> leaving_;
};

}  // namespace

std::optional<Secret> without_lost_records(std::string_view backup, std::string_view shadow,
                                           const std::vector<ShadowEdit>& leaving) {
    if (leaving.empty() && backup.find(marker_prefix) == std::string_view::npos) return std::nullopt;
    const Replacements replacements(shadow, leaving);
    Secret mended;
    std::size_t copied = 0;
    for (std::string_view rest = backup; !rest.empty();) {
        std::string_view line = take_until(rest, '\n');
        const std::string_view name = take_until(line, ':');
        const Field field(take_until(line, ':'));
        const auto replacement =
            field.is_marker() || field.is_hash() ? replacements.of(name, field) : std::nullopt;
        if (!replacement) continue;
        const auto start = static_cast<std::size_t>(field.body.data() - backup.data());
        mended.append(backup.substr(copied, start - copied));
        mended.append(*replacement);
        copied = start + field.body.size();
    }
    if (copied == 0) return std::nullopt;
    mended.append(backup.substr(copied));
    return mended;
}

}  // namespace crooked
