#include "hash/scheme.h"

#include "base/error.h"
#include "hash/slow_hash.h"

namespace crooked {
namespace {

void hash_pair(const Oracle& oracle, std::string_view label, const Digest& head, std::string_view tail,
               Digest& out) {
    Secret message(text_of(head));
    message.append(tail);
    oracle.hash(label, bytes_of(message.reveal()), out);
}

void wrapped_digest(const Oracle& oracle, const Record& record, std::string_view unix_hash, Digest& out) {
    hash_pair(oracle, "crooked/1/import", record.salt, unix_hash, out);
}

void sealed_digest(const Oracle& oracle, const Record& record, const Secret& password, Digest& out) {
    Wiped<Digest> key;
    hash_pair(oracle, "crooked/1/key", record.salt, password.reveal(), key);
    Wiped<std::array<char, 2 * sizeof(Digest)>> hex;
    for (std::size_t i = 0; i < key.size(); ++i) {
        hex[2 * i] = hex_digit(key[i] >> 4U);
        hex[2 * i + 1] = hex_digit(key[i] & 15U);
    }
    const Secret slow = slow_hash(Secret({hex.data(), hex.size()}), record.setting);
    hash_pair(oracle, "crooked/1/seal", key, slow.reveal(), out);
}

Record salted_record(const Oracle& oracle, const std::string& setting) {
    Record record;
    record.randomness = oracle.id();
    record.setting = setting;
    fill_random(record.salt);
    return record;
}

}  // namespace

std::string_view password_problem(std::string_view password) {
    if (password.empty()) return "the password is empty";
    if (password.size() > max_password_size) return "the password is too long: the limit is 511 bytes";
    if (password.find('\0') != std::string_view::npos) return "the password holds a NUL byte";
    return {};
}

Record seal(const Oracle& oracle, const Secret& password, const std::string& setting) {
    if (const auto problem = password_problem(password.reveal()); !problem.empty()) {
        fail(Fault::refused, problem);
    }
    Record record = salted_record(oracle, setting);
    sealed_digest(oracle, record, password, record.digest);
    return record;
}

Record wrap(const Oracle& oracle, std::string_view unix_hash) {
    Record record = salted_record(oracle, setting_of(unix_hash));
    if (!is_setting(record.setting)) fail(Fault::refused, "the hash is not in crypt(3)'s format");
    record.imported = true;
    wrapped_digest(oracle, record, unix_hash, record.digest);
    return record;
}

bool matches(const Oracle& oracle, const Record& record, const Secret& password) {
    if (!password_problem(password.reveal()).empty()) return false;
    Wiped<Digest> candidate;
    if (record.imported) {
        wrapped_digest(oracle, record, slow_hash(password, record.setting).reveal(), candidate);
    } else {
        sealed_digest(oracle, record, password, candidate);
    }
    return equal_secrets(candidate, record.digest);
}

Digest fingerprint(const Oracle& oracle, const Record& record, std::string_view unix_hash) {
    Digest out{};
    hash_pair(oracle, "crooked/1/account", record.salt, unix_hash, out);
    return out;
}

}  // namespace crooked
