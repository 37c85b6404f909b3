// This file fills in new records with a random salt and a digest, and recomputes the digest to check a
// password or a Unix hash.

#include "store/seal.h"

#include "base/error.h"
#include "hash/setting.h"

namespace crooked {
namespace {

Record salted_record(const Oracle& oracle, const std::string& setting) {
    Record record;
    record.randomness = oracle.id();
    record.setting = setting;
    fill_random(record.salt);
    return record;
}

}  // namespace

Record seal(const Oracle& oracle, const Secret& password, const std::string& setting) {
    if (const auto problem = password_problem(password.reveal()); !problem.empty()) {
        fail(Fault::refused, problem);
    }
    Record record = salted_record(oracle, setting);
    sealed_digest(oracle, record.version, record.salt, setting, password, record.digest);
    return record;
}

Record wrap(const Oracle& oracle, std::string_view unix_hash) {
    Record record = salted_record(oracle, setting_of(unix_hash));
    if (!is_setting(record.setting)) fail(Fault::refused, "the hash is not in crypt(3)'s format");
    record.imported = true;
    imported_digest(oracle, record.version, record.salt, unix_hash, record.digest);
    return record;
}

bool wraps(const Oracle& oracle, const Record& record, std::string_view unix_hash) {
    Wiped<Digest> candidate;
    imported_digest(oracle, record.version, record.salt, unix_hash, candidate);
    return record.imported && equal_secrets(candidate, record.digest);
}

bool matches(const Oracle& oracle, const Record& record, const Secret& password) {
    if (!password_problem(password.reveal()).empty()) return false;
    if (record.imported) {
        return wraps(oracle, record, oracle.libraries().crypt(password, record.setting).reveal());
    }
    Wiped<Digest> candidate;
    sealed_digest(oracle, record.version, record.salt, record.setting, password, candidate);
    return equal_secrets(candidate, record.digest);
}

std::string source_of(const Oracle& oracle, std::string_view unix_hash) {
    Digest out{};
    hash_pair(oracle, Version::two, "source", {}, unix_hash, out);
    return concat(oracle.id(), ".", to_hex(Bytes(out).first(out.size() / 2)));
}

Digest fingerprint(const Oracle& oracle, const Record& record, std::string_view unix_hash) {
    Digest out{};
    hash_pair(oracle, record.version, "account", record.salt, unix_hash, out);
    return out;
}

}  // namespace crooked
