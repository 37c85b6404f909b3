// This file parses the record in a password field, and refuses one that is cut short, malformed or of an
// unknown scheme.

#include "store/record_field.h"

#include "base/error.h"
#include "hash/scheme.h"
#include "hash/setting.h"

namespace crooked {
namespace {

bool is_source(std::string_view text) {
    constexpr std::size_t digest_digits = 32;
    return text.empty() || (is_hex(take_until(text, '.'), id_digits) && is_hex(text, digest_digits));
}

}  // namespace

Record parse_field(const Field& field, std::string_view account) {
    const auto require = [&](bool holds, std::string_view problem) {
        if (!holds) {
            fail(Fault::damaged, "the password field of ", account, " is damaged: ", problem,
                 "; restore it, or set the password again");
        }
    };
    std::string_view rest = field.body.substr(marker_prefix.size());
    const std::string_view token = take_until(rest, '$');
    require(is_hex(token, token_digits), "its token is not 16 hex digits");

    const std::string_view scheme = take_until(rest, '$');
    require(!scheme.empty(), "it has no scheme");
    Record record;
    record.imported = scheme.ends_with('i');
    const std::optional<Version> version =
        version_named(scheme.substr(0, scheme.size() - (record.imported ? 1 : 0)));
    if (!version) {
        constexpr std::size_t shown = 16;  // more could be a digest
        fail(Fault::unsupported, "the password field of ", account, " has the unknown scheme '",
             log_field(scheme.substr(0, shown)), "'; upgrade crooked");
    }
    record.version = *version;
    record.account = Tie{std::string(token), std::nullopt};
    record.randomness = take_until(rest, '$');
    require(is_hex(record.randomness, id_digits), "its id of R is not 16 hex digits");
    require(from_hex(take_until(rest, '$'), record.salt), "its salt is not 64 hex digits");
    record.source = take_until(rest, '$');
    require(is_source(record.source), "its source is malformed");

    // The setting may contain dollar signs, so the last one ends it.
    const std::size_t end = rest.rfind('$');
    require(end != std::string_view::npos && from_hex(rest.substr(end + 1), record.digest),
            "it does not end in a digest of 64 hex digits, so it may have been cut short");
    record.setting = rest.substr(0, end);
    require(is_setting(record.setting), "its setting is not a crypt(3) setting");
    return record;
}

}  // namespace crooked
