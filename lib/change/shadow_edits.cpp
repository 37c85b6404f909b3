// This file finds the lines of the edited accounts in shadow or shadow-, and splices the new fields in.

#include "change/shadow_edits.h"

#include "base/account_files.h"
#include "base/error.h"

namespace crooked {
namespace {

using EditIndex = std::unordered_map<std::string_view, const ShadowEdit*>;

// A Splicer copies a text and replaces parts of it, which must be given in the order in which they stand.
class Splicer {
  public:
    explicit Splicer(std::string_view text) : text_(text) {}

    void replace(std::string_view part, std::string_view replacement) {
        const auto start = static_cast<std::size_t>(part.data() - text_.data());
        // The room is made at once, because growing the copy of a large file would copy and wipe it again.
        if (!has_replaced()) result_.reserve(text_.size() + max_record_size);
        result_.append(text_.substr(copied_, start - copied_));
        result_.append(replacement);
        copied_ = start + part.size();
    }

    [[nodiscard]] bool has_replaced() const { return copied_ != 0; }

    Secret finish() {
        result_.append(text_.substr(copied_));
        return std::move(result_);
    }

  private:
    std::string_view text_;
    std::size_t copied_ = 0;
    Secret result_;
};

const ShadowEdit* find_in(const EditIndex& index, std::string_view key) {
    const auto found = index.find(key);
    return found != index.end() ? found->second : nullptr;
}

// Returns what a field keeps through a rename. A marker keeps its token through a new password too.
std::string_view lasting_part(const Field& field) {
    return field.is_marker() ? field.token() : field.body;
}

}  // namespace

bool has_shadow_line(const Account& account) {
    // glibc reads the end of an indented line twice unless a newline stops it, so an edit could spoil it.
    const std::string_view line = account.shadow;
    return line.starts_with(account.name) ||
           (line.ends_with('\n') && line.find('\0') == std::string_view::npos);
}

Secret edited_shadow(std::string_view shadow, const std::vector<ShadowEdit>& edits) {
    EditIndex by_name;
    for (const ShadowEdit& edit : edits) {
        if (!has_shadow_line(*edit.account)) {
            fail(Fault::refused, edit.account->name, " has no usable line in shadow; run pwck or pwconv");
        }
        by_name.emplace(edit.account->name, &edit);
    }
    Splicer splicer(shadow);
    for (std::string_view rest = shadow; !by_name.empty() && !rest.empty();) {
        std::string_view line = take_line(rest);
        const ShadowEdit* edit = find_in(by_name, name_on(line));
        if (edit == nullptr || line != edit->account->shadow) continue;
        by_name.erase(edit->account->name);
        take_until(line, ':');
        splicer.replace(take_until(line, ':'), edit->field);
        if (!edit->last_change) continue;
        // Day 0 would demand another change, and only means that the clock is not set. pam_unix does the
        // same.
        splicer.replace(take_until(line, ':'),
                        *edit->last_change > 0 ? std::to_string(*edit->last_change) : "");
    }
    if (!by_name.empty()) {
        fail(Fault::in_use, "a program that takes no lock has just changed the line of ",
             by_name.begin()->first, " in shadow; try again");
    }
    return splicer.finish();
}

std::optional<Secret> edited_backup(std::string_view backup, const std::vector<ShadowEdit>& edits,
                                    const std::function<bool(std::string_view)>& is_account) {
    EditIndex by_name;
    EditIndex by_field;
    for (const ShadowEdit& edit : edits) {
        by_name.emplace(edit.account->name, &edit);
        by_field.emplace(lasting_part(edit.account->field), &edit);
    }
    Splicer splicer(backup);
    for (std::string_view rest = backup; !rest.empty();) {
        std::string_view line = take_until(rest, '\n');
        const std::string_view name = name_on(line);
        take_until(line, ':');
        const std::string_view text = take_until(line, ':');
        const Field field(text);
        if (name.empty() || (!field.is_marker() && !field.may_be_kept())) continue;
        const ShadowEdit* edit = find_in(by_name, name);
        if (edit == nullptr) {
            edit = find_in(by_field, lasting_part(field));
            if (edit == nullptr || is_account(name)) continue;
        }
        const Field now(edit->field);
        // An account that loses its record and gets no new hash is left locked in the backup too, since its
        // kept hash may be of an older password, and an empty field would ask for none.
        const bool gets_nothing = now.body.empty() || now.body == edit->account->field.body;
        splicer.replace(text, concat(gets_nothing && field.lock.empty() ? "!" : field.lock, now.body));
    }
    return splicer.has_replaced() ? std::optional(splicer.finish()) : std::nullopt;
}

}  // namespace crooked
