// These attacks use a stateless backdoor in the outer call h_0, which was written without knowledge of R.
// Each first beats the scheme of 0.3.0, and then fails against version 2 although the backdoor fires at the
// same step. R and the salts are fixed, so every run makes the same search.
#include <set>

#include "hash/scheme.h"
#include "store/seal.h"
#include "unit.h"

namespace crooked::test {
namespace {

constexpr std::string_view owners_password = "correct horse";

// Returns 32 bytes of text that differ for each number.
std::string numbered(std::size_t n) {
    std::string text = std::to_string(n);
    text.resize(half_size, '.');
    return text;
}

// Returns the first of those texts that has the property.
std::string search_for(const std::function<bool(const std::string&)>& property) {
    std::size_t n = 0;
    while (!property(numbered(n))) assert_true(++n < 1'000);
    return numbered(n);
}

// On this host, h_0 returns a constant if its input starts with `bits` zero bits.
class BackdooredHost final : public SubvertedSha512 {
  public:
    BackdooredHost(Version version, unsigned bits, const Block& constant)
        : SubvertedSha512([=, this](Bytes input) -> std::optional<Block> {
              if (input.size() != outer_input_size) return std::nullopt;
              fired_.push_back(input[slice_prefix_size] >> (8 - bits) == 0);
              return fired_.back() ? std::optional(constant) : std::nullopt;
          }),
          version_(version) {}

    // If this is set, it answers in the place of crypt.
    std::function<std::string(const Digest& key)> hostile_crypt;

    [[nodiscard]] Secret crypt(const Secret& phrase, const std::string& setting) const override {
        Digest key{};
        assert_true(from_hex(phrase.reveal(), key));
        return hostile_crypt ? Secret(hostile_crypt(key)) : Hash::crypt(phrase, setting);
    }

    // The next four functions model the scheme. For version 1 they are that of 0.3.0, which accepts a
    // restart.
    Digest hash(std::string_view use, std::string_view message) {
        fired_.clear();
        return hash_by_steps(oracle(), version_, concat("crooked/", digit_of(version_), "/", use), message);
    }
    Digest key_of(const Record& record, std::string_view password) {
        return hash("key", concat(text_of(record.salt), password));
    }
    Digest seal_of(const Digest& key, std::string_view slow) {
        if (version_ == Version::two) slow.remove_prefix(slow.size() - half_size);
        return hash("seal", concat(text_of(key), slow));
    }
    Digest digest_for(const Record& record, std::string_view password) {
        const Digest key = key_of(record, password);
        return seal_of(key, crypt(Secret(to_hex(key)), record.setting).reveal());
    }

    Record enrol(std::string_view salt) {
        Record record;
        record.version = version_;
        record.setting = cheap_setting;
        std::ranges::copy(salt, record.salt.begin());
        record.digest = digest_for(record, owners_password);
        return record;
    }

    // Says for each step of the latest hash whether the backdoor fired.
    [[nodiscard]] const std::vector<bool>& fired() const { return fired_; }
    [[nodiscard]] Oracle oracle() const { return {*this, vector_randomness(), "unused"}; }
    [[nodiscard]] bool opens(const Record& record, std::string_view password) const {
        return matches(oracle(), record, Secret(password));
    }

  private:
    Version version_;
    std::vector<bool> fired_;
};

void assert_only_version_1_opens(BackdooredHost& host, const Record& record, std::string_view guess) {
    const bool is_old = record.version == Version::one;
    assert_true((host.digest_for(record, guess) == record.digest) == is_old);
    assert_true(host.opens(record, guess) == is_old);
    assert_true(host.opens(record, owners_password));
}

// 0.3.0 accepts the guess. Today version 1 takes it for a fault, and version 2 for a wrong password.
void assert_only_0_3_0_opens(BackdooredHost& host, const Record& record, std::string_view guess) {
    const bool is_old = record.version == Version::one;
    assert_true((host.digest_for(record, guess) == record.digest) == is_old);
    if (is_old) {
        const auto log_in = [&] { static_cast<void>(host.opens(record, guess)); };
        assert_true(contains(failure_of(Fault::system, log_in), "started a hash chain again"));
    } else {
        assert_false(host.opens(record, guess));
    }
}

}  // namespace

TEST(a_record_whose_digest_meets_the_outer_trigger_is_open_only_in_version_1) {
    for (const Version version : versions) {
        BackdooredHost host(version, 3, Block{});
        const Record record = host.enrol(search_for([&](const std::string& salt) {
            host.enrol(salt);
            return host.fired().back();
        }));
        assert_only_version_1_opens(host, record, search_for([&](const std::string& guess) {
                                        host.digest_for(record, guess);
                                        return host.fired().back();
                                    }));
    }
}

TEST(a_record_whose_key_meets_the_outer_trigger_is_open_only_in_version_1) {
    for (const Version version : versions) {
        BackdooredHost host(version, 3, Block{});
        const Record record = host.enrol(search_for([&](const std::string& salt) {
            host.hash("key", concat(salt, owners_password));
            return host.fired().back();
        }));
        assert_only_version_1_opens(host, record, search_for([&](const std::string& guess) {
                                        host.key_of(record, guess);
                                        return host.fired().back();
                                    }));
    }
}

TEST(an_outer_call_that_is_always_wrong_opens_every_record_of_version_1_and_none_of_version_2) {
    for (const Version version : versions) {
        BackdooredHost host(version, 0, Block{});
        std::set<Digest> digests;
        for (std::size_t n = 0; n < 4; ++n) {
            const Record record = host.enrol(numbered(n));
            assert_only_version_1_opens(host, record, "anything at all");
            digests.insert(record.digest);
        }
        assert_int_equal(digests.size(), version == Version::one ? 1 : 4);
    }
}

TEST(a_restart_of_the_keys_chain_gives_a_second_password_only_in_0_3_0) {
    for (const Version version : versions) {
        const std::string label = concat("crooked/", digit_of(version), "/key");
        BackdooredHost host(version, 4, first_value(label, half_size + owners_password.size()));
        const Record record = host.enrol(numbered(0));
        const std::string tail = concat(text_of(record.salt), owners_password);
        const std::string junk = search_for([&](const std::string& candidate) {
            host.key_of(record, candidate + tail);
            return host.fired() == std::vector{false, true, false, false};
        });
        assert_only_0_3_0_opens(host, record, junk + tail);
        assert_true(host.opens(record, owners_password));
    }
}

TEST(a_restart_of_the_seal_lets_a_crypt_that_has_seen_the_key_open_only_0_3_0) {
    for (const Version version : versions) {
        const std::size_t slow_size = sha512().crypt(Secret("x"), cheap_setting).size();
        const std::size_t sealed = half_size + (version == Version::one ? slow_size : half_size);
        BackdooredHost host(version, 3, first_value(concat("crooked/", digit_of(version), "/seal"), sealed));
        const Record record = host.enrol(numbered(0));
        const Digest seen = host.key_of(record, owners_password);
        const std::string replay =
            concat(text_of(seen), host.crypt(Secret(to_hex(seen)), record.setting).reveal());

        // crypt puts a block in front of what it has seen, and varies it until the seal starts again there.
        host.hostile_crypt = [&](const Digest& key) {
            if (version == Version::two) return concat(numbered(0), replay);
            const std::string junk = search_for([&](const std::string& candidate) {
                host.seal_of(key, concat(candidate, replay));
                return host.fired().at(1);
            });
            return concat(junk, replay);
        };
        // That block never reaches the seal of version 2, so there the attacker varies the password.
        const std::string guess = search_for([&](const std::string& candidate) {
            host.digest_for(record, candidate);
            return host.fired().at(version == Version::one ? 1 : 0);
        });
        if (version == Version::one) assert_text_equal(guess, numbered(0));
        assert_only_0_3_0_opens(host, record, guess);
    }
}

TEST(a_crypt_that_steers_the_seal_onto_the_outer_trigger_opens_only_version_1) {
    for (const Version version : versions) {
        BackdooredHost host(version, 3, Block{});
        host.hostile_crypt = [&](const Digest& key) {
            return search_for([&](const std::string& slow) {
                host.seal_of(key, slow);
                return host.fired().back();
            });
        };
        for (std::size_t n = 0; n < 2; ++n) {
            assert_only_version_1_opens(host, host.enrol(numbered(n)), "anything at all");
        }
    }
}

TEST(an_outer_trigger_takes_over_proof_of_work_over_c_and_not_over_c2) {
    for (const Version version : versions) {
        const BackdooredHost host(version, 3, Block{});
        std::size_t solved = 0;
        for (std::uint8_t nonce = 0; nonce < 64; ++nonce) {
            Block out{};
            host.oracle().correct(version, Block{nonce}, out);
            if (to_hex(out).starts_with("0000000000")) ++solved;
        }
        const std::size_t fired = host.take_fired();
        assert_true(fired > 0);
        assert_int_equal(solved, version == Version::one ? fired : 0);
    }
}

// This is why the watchdog must have seen the fourth slices.
TEST(zeros_in_the_fourth_slices_turn_c2_back_into_c) {
    const SubvertedSha512 hash(
        [](Bytes input) { return input[2] == slices_in_g ? std::optional(Block{}) : std::nullopt; });
    Block c{};
    Block c2{};
    vector_oracle().correct(Version::one, Block{1}, c);
    Oracle(hash, vector_randomness()).correct(Version::two, Block{1}, c2);
    assert_true(c == c2);
}

}  // namespace crooked::test
