// This file parses, formats and extends the list of an account's earlier passwords.

#include "change/history.h"

#include "base/error.h"
#include "hash/scheme.h"
#include "hash/setting.h"

namespace crooked {
namespace {

constexpr std::size_t max_history_size = std::size_t{max_history_depth} * 1024;

std::string_view key_for(Version version) {
    return version == Version::one ? "old" : "old2";
}

// A file holds no digest of a later version than its own.
std::optional<History::Entry> parse_entry(std::string_view line, Version of_file) {
    const std::string_view key = take_until(line, '=');
    Record record;
    record.version = key == key_for(Version::one) ? Version::one : of_file;
    if (key != key_for(record.version)) return std::nullopt;
    const auto day = to_number(take_until(line, ':'));
    record.randomness = take_until(line, ':');
    const bool whole = from_hex(take_until(line, ':'), record.salt) &&
                       from_hex(take_until(line, ':'), record.digest) && is_setting(line);
    if (!day || !is_hex(record.randomness, id_digits) || !whole) return std::nullopt;
    record.setting = line;
    return History::Entry{static_cast<long>(*day), std::move(record)};
}

}  // namespace

void History::add(const Record& record, long day) {
    // An interrupted change has added it already.
    if (entries.empty() || entries.front().record.salt != record.salt) {
        Record& added = entries.insert(entries.begin(), {day, record})->record;
        added.account.reset();
        added.locked = false;
        added.source.clear();
    }
    if (entries.size() > depth) entries.resize(depth);
}

std::string history_file(std::string_view name, const Record& record) {
    return record.account ? record.account->token : file_name(name);
}

History parse_history(std::string_view text, std::string_view source) {
    const auto refuse = [&] {
        fail(Fault::damaged, source, " is damaged; restore it, or remove it to forget the old passwords");
    };
    if (!text.ends_with('\n')) refuse();
    std::string_view version = take_until(text, '\n');
    if (take_until(version, '=') != "version") refuse();
    const std::optional<Version> known = version_named(version);
    if (!known) {
        fail(Fault::unsupported, source, " has the unknown format version ", version, "; upgrade crooked");
    }
    std::string_view depth = take_until(text, '\n');
    History history;
    if (take_until(depth, '=') == "remember") history.depth = to_number(depth).value_or(0);
    if (history.depth == 0 || history.depth > max_history_depth) refuse();
    while (!text.empty()) {
        auto entry = parse_entry(take_until(text, '\n'), *known);
        if (!entry) refuse();
        history.entries.push_back(std::move(entry).value());
    }
    return history;
}

std::string format_history(const History& history) {
    std::string text = concat("version=2\nremember=", std::to_string(history.depth), "\n");
    for (const auto& [day, record] : history.entries) {
        text += concat(key_for(record.version), "=", std::to_string(day), ":", record.randomness, ":",
                       to_hex(record.salt), ":", to_hex(record.digest), ":", record.setting, "\n");
    }
    return text;
}

History read_history(const Store& store, const std::string& file) {
    const auto directory = store.top().child("history");
    if (!directory) return {};
    const auto text = directory->read(file, max_history_size);
    return text ? parse_history(text->reveal(), directory->path(file)) : History{};
}

}  // namespace crooked
