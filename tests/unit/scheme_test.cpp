// H and the password scheme.
#include <random>

#include "store/seal.h"
#include "unit.h"

namespace crooked::test {

TEST(h_refuses_a_bad_label) {
    Digest out{};
    for (const std::string& label : {std::string(), std::string(25, 'x'), std::string("a\0b", 3)}) {
        failure_of(Fault::refused, [&] { vector_oracle().hash(Version::one, label, {}, out); });
    }
    vector_oracle().hash(Version::one, std::string(24, 'x'), {}, out);
    assert_true(out != Digest{});
}

TEST(h_of_a_message_that_takes_several_requests_is_c_block_by_block) {
    const Cells libraries(Isolation::off);
    const Oracle oracle(libraries, vector_randomness());
    constexpr std::size_t request = half_size + max_chain_size;
    std::mt19937 random(1);
    for (const std::size_t size : {request - 1, request, request + 1, 2 * request, 2 * request + 33}) {
        std::vector<std::uint8_t> message(size);
        for (std::uint8_t& byte : message) byte = static_cast<std::uint8_t>(random());
        Block chain{'l'};
        chain[half_size - 2] = static_cast<std::uint8_t>(size >> 8U);
        chain[half_size - 1] = static_cast<std::uint8_t>(size);
        for (std::size_t done = 0; done < size; done += half_size) {
            Block x{};
            std::copy_n(chain.begin(), half_size, x.begin());
            std::copy_n(&message[done], std::min(half_size, size - done), &x[half_size]);
            vector_oracle().correct(Version::one, x, chain);
        }
        Digest out{};
        oracle.hash(Version::one, "l", message, out);
        assert_memory_equal(out.data(), chain.data(), out.size());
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
