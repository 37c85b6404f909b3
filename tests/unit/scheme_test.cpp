// H, the password scheme, and the choice of method and cost.
#include "hash/scheme.h"

#include <random>

#include "hash/policy.h"
#include "unit.h"

namespace crooked::test {

TEST(h_refuses_a_bad_label) {
    Digest out{};
    for (const std::string& label : {std::string(), std::string(25, 'x'), std::string("a\0b", 3)}) {
        failure_of(Fault::refused, [&] { vector_oracle().hash(label, {}, out); });
    }
    vector_oracle().hash(std::string(24, 'x'), {}, out);
    assert_true(out != Digest{});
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

TEST(login_defs_counts_only_when_it_names_a_strong_method) {
    const std::vector<std::pair<const char*, const char*>> table{
        {"", "$y$j9T$"},
        {"ENCRYPT_METHOD DES\n", "$y$j9T$"},
        {"ENCRYPT_METHOD MD5\n", "$y$j9T$"},
        {"ENCRYPT_METHOD SHA256\nSHA_CRYPT_MIN_ROUNDS 9000\n", "$y$j9T$"},
        {"ENCRYPT_METHOD SHA512\n", "$y$j9T$"},
        {"ENCRYPT_METHOD SHA512\nSHA_CRYPT_MIN_ROUNDS 9000\nSHA_CRYPT_MAX_ROUNDS 70000\n",
         "$6$rounds=70000$"},
        {"#ENCRYPT_METHOD BCRYPT\n  ENCRYPT_METHOD\t\"YESCRYPT\"\r\nYESCRYPT_COST_FACTOR 7", "$y$jBT$"},
        {"ENCRYPT_METHOD BCRYPT\nBCRYPT_MIN_ROUNDS 1\n", "$2b$04$"},
    };
    for (const auto& [login_defs, start] : table) {
        assert_text_equal(Policy("", {}, login_defs).fresh_setting().substr(0, std::strlen(start)), start);
    }
    assert_true(Policy("bcrypt", 6, "ENCRYPT_METHOD YESCRYPT\n").fresh_setting().starts_with("$2b$06$"));
}

TEST(a_weak_method_or_a_cost_out_of_range_is_refused) {
    for (const char* method : {"des", "md5", "sha256", "$y$"}) {
        failure_of(Fault::refused, [&] { static_cast<void>(Policy(method, {}, "")); });
    }
    assert_true(contains(failure_of(Fault::refused, [] { static_cast<void>(Policy("yescrypt", 12, "")); }),
                         "1 to 11"));
}

TEST(only_a_chosen_cost_lowers_a_higher_one) {
    for (std::uint32_t cost = 1; cost <= 11; ++cost) {
        const std::string old = Policy("yescrypt", cost, "").fresh_setting();
        const std::string next = Policy("", {}, "").setting_after(old);
        assert_true(next != old);
        assert_false(Policy("yescrypt", std::max(cost, 5U), "").outdates(next));
        assert_true(Policy("", 1, "").setting_after(old).starts_with("$y$j75$"));
    }
}

TEST(only_a_chosen_method_or_cost_outdates_a_setting) {
    const std::vector<Policy> policies{{"yescrypt", {}, ""}, {"yescrypt", 6, ""}, {"gost-yescrypt", {}, ""},
                                       {"scrypt", 6, ""},    {"scrypt", 7, ""},   {"bcrypt", 4, ""},
                                       {"bcrypt", 5, ""},    {"sha512", {}, ""},  {"sha512", 1000, ""}};
    for (const Policy& made_by : policies) {
        const std::string setting = made_by.fresh_setting();
        assert_false(Policy("", {}, "").outdates(setting));
        for (const Policy& policy : policies) assert_int_equal(policy.outdates(setting), &policy != &made_by);
    }
}

}  // namespace crooked::test
