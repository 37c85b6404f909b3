// This file parses the key=value text of a record, and refuses any field that is missing, repeated, malformed
// or unknown.

#include "store/record.h"

#include <map>

#include "base/error.h"
#include "hash/scheme.h"
#include "hash/setting.h"

namespace crooked {
namespace {

std::optional<Tie> parse_tie(std::string_view value) {
    if (is_hex(value, token_digits)) return Tie{std::string(value), std::nullopt};
    const std::string_view token = take_until(value, ':');
    const auto uid = to_number(take_until(value, ':'));
    Digest fingerprint{};
    if (!is_hex(token, token_digits) || !uid || !from_hex(value, fingerprint)) return std::nullopt;
    return Tie{std::string(token), Tie::Kept{*uid, fingerprint}};
}

}  // namespace

Record parse_record(std::string_view text, std::string_view source) {
    const auto require = [&](bool holds, const auto&... problem) {
        if (!holds) {
            fail(Fault::damaged, source, " is damaged: ", problem...,
                 "; restore it, or set the password again");
        }
    };
    require(text.ends_with('\n') && text.size() <= max_record_size, "it is empty, cut short or too long");

    std::map<std::string_view, std::string_view> fields;
    while (!text.empty()) {
        std::string_view line = take_until(text, '\n');
        require(line.find('=') != std::string_view::npos, "a line is not key=value");
        const std::string_view key = take_until(line, '=');
        require(fields.emplace(key, line).second, "the key '", key, "' is repeated");
    }
    const auto take = [&](std::string_view key) {
        const auto field = fields.extract(key);
        return field ? field.mapped() : std::string_view{};
    };
    const auto take_flag = [&](std::string_view key) {
        if (!fields.contains(key)) return false;
        require(take(key) == "yes", key, " is not 'yes'");
        return true;
    };

    const std::string_view version = take("version");
    require(!version.empty(), "it has no version");
    const std::optional<Version> known = version_named(version);
    if (!known) {
        fail(Fault::unsupported, source, " has the unknown format version ", version, "; upgrade crooked");
    }
    Record record;
    record.version = *known;
    record.randomness = take("randomness");
    require(is_hex(record.randomness, id_digits), "randomness is not 16 hex digits");
    require(from_hex(take("salt"), record.salt), "salt is not 64 hex digits");
    record.setting = take("setting");
    require(is_setting(record.setting), "setting is not a crypt(3) setting");
    require(from_hex(take("digest"), record.digest), "digest is not 64 hex digits");
    record.imported = take_flag("imported");
    record.locked = take_flag("locked");
    if (fields.contains("account")) {
        record.account = parse_tie(take("account"));
        require(record.account.has_value(), "account is malformed");
    }
    // A key from a later release may be a restriction, so it is never skipped.
    if (!fields.empty()) {
        fail(Fault::unsupported, source, " has the unknown key '", fields.begin()->first,
             "'; upgrade crooked");
    }
    return record;
}

}  // namespace crooked
