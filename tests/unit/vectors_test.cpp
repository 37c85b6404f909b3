// Known answers from a separate implementation.
#include <map>

#include "base/file.h"
#include "hash/setting.h"
#include "store/seal.h"
#include "unit.h"

namespace crooked::test {
namespace {

using Case = std::map<std::string, std::string, std::less<>>;

// The count guards against a reader that quietly skips cases.
std::vector<Case> cases_of(Version version, std::string_view section, std::size_t count) {
    const Secret file = read_file(version == Version::one ? CROOKED_FIXTURES "/vectors.txt"
                                                          : CROOKED_FIXTURES "/vectors-2.txt",
                                  1U << 20U)
                            .value();
    std::vector<Case> cases;
    bool wanted = false;
    for (std::string_view text = file.reveal(); !text.empty();) {
        std::string_view line = take_until(text, '\n');
        if (line.starts_with('[')) {
            wanted = line == concat("[", section, "]");
            if (wanted) cases.emplace_back();
        } else if (wanted && !line.empty()) {
            const std::string key(take_until(line, '='));
            cases.back()[key] = line;
        }
    }
    assert_int_equal(cases.size(), count);
    return cases;
}

std::string unhex(const std::string& hex) {
    std::vector<std::uint8_t> bytes(hex.size() / 2);
    assert_true(from_hex(hex, bytes));
    return std::string(text_of(bytes));
}

Record record_of(Version version, const Case& vector) {
    Record record;
    record.version = version;
    record.setting = vector.at("setting");
    assert_true(from_hex(vector.at("salt"), record.salt) && from_hex(vector.at("digest"), record.digest));
    return record;
}

}  // namespace

TEST(the_id_of_r_is_the_known_one) {
    assert_text_equal(vector_oracle().id(), cases_of(Version::one, "id", 1).front().at("id"));
}

TEST(c_gives_the_known_answers) {
    for (const Version version : versions) {
        for (const Case& vector : cases_of(version, "correct", 3)) {
            Block x{};
            Block out{};
            assert_true(from_hex(vector.at("x"), x));
            vector_oracle().correct(version, x, out);
            assert_text_equal(to_hex(out), vector.at("out"));
        }
    }
}

TEST(h_gives_the_known_answers) {
    for (const Version version : versions) {
        for (const Case& vector : cases_of(version, "hash", 7)) {
            Digest out{};
            vector_oracle().hash(version, vector.at("label"), bytes_of(unhex(vector.at("message"))), out);
            assert_text_equal(to_hex(out), vector.at("out"));
            // The attacks take this function for the hash of 0.3.0.
            assert_true(out == hash_by_steps(vector_oracle(), version, vector.at("label"),
                                             unhex(vector.at("message"))));
        }
    }
}

TEST(passwords_give_the_known_keys_and_digests) {
    for (const Version version : versions) {
        for (const Case& vector : cases_of(version, "password", 3)) {
            const std::string password = unhex(vector.at("password"));
            Digest key{};
            vector_oracle().hash(version, concat("crooked/", digit_of(version), "/key"),
                                 bytes_of(unhex(vector.at("salt")) + password), key);
            assert_text_equal(to_hex(key), vector.at("key"));
            assert_true(matches(vector_oracle(), record_of(version, vector), Secret(password)));
            assert_false(matches(vector_oracle(), record_of(version, vector), Secret(password.substr(1))));
        }
    }
}

TEST(imported_hashes_give_the_known_digests) {
    for (const Version version : versions) {
        for (const Case& vector : cases_of(version, "import", 2)) {
            const Secret password(unhex(vector.at("password")));
            Record record = record_of(version, vector);
            assert_false(matches(vector_oracle(), record, password));
            record.imported = true;
            assert_true(matches(vector_oracle(), record, password));
            assert_text_equal(
                wrap(vector_oracle(), sha512().crypt(password, record.setting).reveal()).setting,
                record.setting);
        }
    }
}

}  // namespace crooked::test
