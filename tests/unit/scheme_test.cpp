// H and the password scheme.
#include <random>

#include "store/seal.h"
#include "unit.h"

namespace crooked::test {

TEST(h_refuses_a_bad_label) {
    Digest out{};
    for (const Version version : versions) {
        for (const std::string& label : {std::string(), std::string(25, 'x'), std::string("a\0b", 3)}) {
            failure_of(Fault::refused, [&] { vector_oracle().hash(version, label, {}, out); });
        }
        vector_oracle().hash(version, std::string(24, 'x'), {}, out);
        assert_true(out != Digest{});
    }
}

TEST(h_of_a_message_that_takes_several_requests_is_c_block_by_block) {
    const Cells libraries(Isolation::off);
    const Oracle oracle(libraries, vector_randomness());
    constexpr std::size_t request = half_size + max_chain_size;
    std::mt19937 random(1);
    for (const std::size_t size : {request - 1, request, request + 1, 2 * request, 2 * request + 33}) {
        std::vector<std::uint8_t> message(size);
        for (std::uint8_t& byte : message) byte = static_cast<std::uint8_t>(random());
        for (const Version version : versions) {
            Digest out{};
            oracle.hash(version, "l", message, out);
            assert_true(out == hash_by_steps(vector_oracle(), version, "l", text_of(message)));
        }
    }
}

TEST(a_password_of_up_to_32_bytes_takes_four_evaluations_of_c2) {
    std::size_t calls = 0;
    const SubvertedSha512 counter([&](Bytes) {
        ++calls;
        return std::nullopt;
    });
    const Oracle oracle(counter, vector_randomness());
    for (const auto& [size, evaluations] : {std::pair{1U, 4U}, {32U, 4U}, {33U, 5U}}) {
        const Secret password(std::string(size, 'x'));
        const Record record = seal(oracle, password, "$y$j75$SqL0jTKyCXPRkO0M5mEBb/");
        calls = 0;
        assert_true(matches(oracle, record, password));
        assert_int_equal(calls, evaluations * 2069);
    }
}

TEST(a_digest_opens_only_under_the_version_that_made_it) {
    for (Record record : {seal(vector_oracle(), Secret("secret"), cheap_setting),
                          wrap(vector_oracle(), sha512().crypt(Secret("secret"), cheap_setting).reveal())}) {
        assert_true(record.version == Version::two && matches(vector_oracle(), record, Secret("secret")));
        record.version = Version::one;
        assert_false(matches(vector_oracle(), record, Secret("secret")));
    }
}

TEST(r_is_always_whole) {
    for (const std::size_t size : {std::size_t{0}, randomness_size - 1, randomness_size + 1}) {
        failure_of(Fault::refused, [&] { static_cast<void>(Randomness(std::vector<std::uint8_t>(size))); });
    }
    assert_true(Randomness::draw().terms().back() != Randomness::draw().terms().back());
}

TEST(only_the_same_bytes_open_a_record) {
    std::mt19937 random(1);
    for (const std::size_t size : {1U, 31U, 32U, 33U, 73U, 510U, 511U}) {
        std::string password(size, 'x');
        for (char& c : password) c = static_cast<char>(1 + random() % 255);
        const Record record = seal(vector_oracle(), Secret(password), cheap_setting);
        assert_true(matches(vector_oracle(), record, Secret(password)));
        std::string last_changed = password;
        last_changed.back() = password.back() == 'a' ? 'b' : 'a';
        for (const std::string& other :
             {last_changed, password + " ", password + '\0', password.substr(0, size - 1)}) {
            assert_false(matches(vector_oracle(), record, Secret(other)));
        }
    }
}

TEST(every_byte_of_the_digest_counts) {
    const Record record = seal(vector_oracle(), Secret("secret"), cheap_setting);
    for (std::size_t i = 0; i < record.digest.size(); ++i) {
        Record changed = record;
        changed.digest.at(i) ^= 0x80U;
        assert_false(matches(vector_oracle(), changed, Secret("secret")));
    }
}

TEST(a_bad_password_is_refused_by_cause) {
    const auto refusal = [](const std::string& password) {
        return failure_of(Fault::refused, [&] { seal(vector_oracle(), Secret(password), cheap_setting); });
    };
    assert_true(contains(refusal(""), "empty"));
    assert_true(contains(refusal(std::string(512, 'x')), "511"));
    assert_true(contains(refusal(std::string("a\0b", 3)), "NUL"));
}

TEST(a_setting_that_crypt_refuses_is_a_failure_and_no_verdict) {
    Record record;
    record.setting = "$y$garbage";
    failure_of(Fault::system, [&] { static_cast<void>(matches(vector_oracle(), record, Secret("secret"))); });
}

}  // namespace crooked::test
