// The choice of method and cost.
#include "hash/policy.h"

#include "unit.h"

namespace crooked::test {
namespace {

Policy policy(std::string_view method, std::optional<std::uint32_t> cost, std::string_view login_defs = "") {
    return {std::make_shared<Hash>(), method, cost, login_defs};
}

}  // namespace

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
        {"ENCRYPT_METHOD YESCRYPT\nYESCRYPT_COST_FACTOR 010\n", "$y$jCT$"},
        {"ENCRYPT_METHOD BCRYPT\nBCRYPT_MIN_ROUNDS 1\n", "$2b$04$"},
    };
    for (const auto& [login_defs, start] : table) {
        assert_text_equal(policy("", {}, login_defs).fresh_setting().substr(0, std::strlen(start)), start);
    }
    assert_true(policy("bcrypt", 6, "ENCRYPT_METHOD YESCRYPT\n").fresh_setting().starts_with("$2b$06$"));
}

TEST(a_unix_hash_has_the_hosts_method_and_keeps_a_higher_cost_of_that_method) {
    const Policy host = policy("", {}, "ENCRYPT_METHOD SHA512\n");
    const char* rhel = "# pam_unix.so knows yescrypt\npassword sufficient pam_unix.so sha512 shadow\n";
    const char* debian = "password [success=1 default=ignore] pam_unix.so obscure yescrypt\n";
    for (const std::string& old : {std::string(), host.fresh_setting()}) {
        assert_true(host.unix_setting(rhel, old).starts_with("$6$"));
        assert_true(host.unix_setting(debian, old).starts_with("$y$"));
        assert_true(policy("", {}, "ENCRYPT_METHOD MD5\n").unix_setting(rhel, old).starts_with("$y$"));
    }
    assert_true(host.unix_setting(rhel, "$6$rounds=700000$salt").starts_with("$6$rounds=700000$"));
    assert_true(policy("bcrypt", {}, "ENCRYPT_METHOD SHA512\n").unix_setting(rhel, "").starts_with("$2b$"));
}

TEST(a_weak_method_or_a_cost_out_of_range_is_refused) {
    for (const char* method : {"des", "md5", "sha256", "$y$"}) {
        failure_of(Fault::refused, [&] { static_cast<void>(policy(method, {}, "")); });
    }
    assert_true(contains(failure_of(Fault::refused, [] { static_cast<void>(policy("yescrypt", 12, "")); }),
                         "1 to 11"));
}

TEST(no_login_lowers_a_cost_and_a_record_moves_at_most_once) {
    std::vector<Policy> policies{policy("", {}), policy("", {}, "ENCRYPT_METHOD YESCRYPT"),
                                 policy("sha512", {})};
    for (std::uint32_t cost = 1; cost <= 11; ++cost) {
        policies.insert(policies.end(),
                        {policy("yescrypt", cost), policy("gost-yescrypt", cost), policy("bcrypt", cost + 3),
                         policy("scrypt", std::max(cost, 6U)), policy("sha512", cost * 77'777)});
    }
    std::vector<std::string> settings{"$5$rounds=535000$salt", "$2y$12$abcdefghijklmnopqrstuu",
                                      "$sha1$480000$salt", "ab"};
    for (const Policy& made_by : policies) settings.push_back(made_by.fresh_setting());
    for (const std::string& old : settings) {
        assert_false(policy("", {}).outdates(old));
        for (const Policy& now : policies) {
            const std::string next = now.setting_after(old);
            assert_true(next != old && work_of(next) >= work_of(old));
            assert_false(now.outdates(next));
        }
    }
}

TEST(a_record_moves_up_to_a_chosen_cost_and_keeps_a_higher_one) {
    const std::string seven = policy("yescrypt", 7).fresh_setting();
    assert_true(policy("", {}, "ENCRYPT_METHOD YESCRYPT").setting_after(seven).starts_with("$y$jBT$"));
    assert_true(policy("", {}).setting_after("$2a$12$abcdefghijklmnopqrstuu").starts_with("$2b$12$"));
    assert_false(policy("yescrypt", 6).outdates(seven) || policy("bcrypt", 5).outdates(seven));
    assert_true(policy("yescrypt", 8).outdates(seven) && policy("gost-yescrypt", 7).outdates(seven));
}

TEST(a_cheaper_setting_than_was_asked_for_is_not_taken_from_libxcrypt) {
    class Cheap final : public Hash {
        [[nodiscard]] std::string gensalt(std::string_view /*prefix*/, std::uint32_t /*cost*/,
                                          const Entropy& entropy) const override {
            return Hash::gensalt("$y$", 1, entropy);
        }
    };
    assert_true(Policy(std::make_shared<Cheap>(), "yescrypt", 1, "").fresh_setting().starts_with("$y$j75$"));
    for (const char* method : {"", "yescrypt", "bcrypt"}) {
        failure_of(Fault::system, [&] {
            static_cast<void>(Policy(std::make_shared<Cheap>(), method, {}, "").fresh_setting());
        });
    }
}

}  // namespace crooked::test
