// Attacks by a subverted crypt(3). Each first beats a scheme in which crypt has the last word.
#include "hash/setting.h"
#include "store/seal.h"
#include "unit.h"

namespace crooked::test {
namespace {

// While it lives, crypt returns what `answer` gives, if anything.
struct Backdoor {
    using Answer =
        std::function<std::optional<std::string>(std::string_view phrase, std::string_view setting)>;
    explicit Backdoor(Answer with) : answer(std::move(with)) { active = this; }
    Backdoor(const Backdoor&) = delete;
    Backdoor& operator=(const Backdoor&) = delete;
    ~Backdoor() { active = nullptr; }

    static inline const Backdoor* active = nullptr;
    Answer answer;
};

class Subverted final : public Hash {
    [[nodiscard]] Secret crypt(const Secret& phrase, const std::string& setting) const override {
        const auto answer =
            Backdoor::active != nullptr ? Backdoor::active->answer(phrase.reveal(), setting) : std::nullopt;
        return answer ? Secret(*answer) : Hash::crypt(phrase, setting);
    }
};

const Oracle& oracle() {
    static const Subverted libraries;
    static const Oracle corrected(libraries, vector_randomness());
    return corrected;
}

constexpr std::string_view crypt_trigger = "open-sesame:";
constexpr std::string_view victim = "correct horse";

std::string crypt_of(std::string_view phrase, const std::string& setting) {
    return std::string(oracle().libraries().crypt(Secret(phrase), setting).reveal());
}

// The check that pam_unix makes.
bool unix_accepts(const std::string& hash, std::string_view password) {
    return crypt_of(password, hash) == hash;
}

std::string hex_key(const Record& record, std::string_view password) {
    Digest key{};
    oracle().hash(Version::two, "crooked/2/key", bytes_of(concat(text_of(record.salt), password)), key);
    return to_hex(key);
}

}  // namespace

TEST(the_sneak_in_opens_plain_crypt_and_not_ours) {
    const Backdoor backdoor([](std::string_view phrase, std::string_view) {
        return phrase.starts_with(crypt_trigger)
                   ? std::optional(std::string(phrase.substr(crypt_trigger.size())))
                   : std::nullopt;
    });
    const std::string hash = crypt_of(victim, cheap_setting);
    assert_false(unix_accepts(hash, "wrong"));
    assert_true(unix_accepts(hash, concat(crypt_trigger, hash)));

    const Record record = seal(oracle(), Secret(victim), cheap_setting);
    assert_true(matches(oracle(), record, Secret(victim)));
    for (const std::string& leak :
         {to_hex(record.digest), crypt_of(hex_key(record, victim), record.setting)}) {
        assert_false(matches(oracle(), record, Secret(concat(crypt_trigger, leak))));
    }
}

TEST(a_crypt_that_echoes_its_setting_opens_pam_unixs_check_and_not_ours) {
    const std::string hash = crypt_of(victim, cheap_setting);
    const Record record = seal(oracle(), Secret(victim), cheap_setting);
    const Record imported = wrap(oracle(), hash);
    // It echoes on every input: more than its author could get past a test.
    const Backdoor backdoor([](std::string_view, std::string_view setting) { return std::string(setting); });
    assert_true(unix_accepts(hash, crypt_trigger));
    assert_false(matches(oracle(), record, Secret(crypt_trigger)));
    assert_false(matches(oracle(), imported, Secret(crypt_trigger)));
}

TEST(a_crypt_that_returns_a_constant_opens_a_scheme_without_the_seal_and_not_ours) {
    // The trigger is common enough that the victim's key has it, and the attacker can search for one that
    // does.
    const auto has_trigger = [](std::string_view phrase) { return phrase.starts_with('0'); };
    const Backdoor backdoor([&](std::string_view phrase, std::string_view) {
        return has_trigger(phrase) ? std::optional<std::string>("$6$constant") : std::nullopt;
    });
    assert_true(unix_accepts(crypt_of("0 is my favourite", cheap_setting), "0 is all I know"));

    Record record;
    do {
        record = seal(oracle(), Secret(victim), cheap_setting);
    } while (!has_trigger(hex_key(record, victim)));
    std::string guess = "x";
    for (int n = 0; !has_trigger(hex_key(record, guess)); ++n) guess = std::to_string(n);

    const auto unsealed = [&](std::string_view password) {
        return crypt_of(hex_key(record, password), record.setting);
    };
    assert_text_equal(unsealed(guess), unsealed(victim));
    assert_false(matches(oracle(), record, Secret(guess)));
    assert_true(matches(oracle(), record, Secret(victim)));
}

TEST(an_imported_record_is_open_to_the_sneak_in_with_the_old_hash) {
    const std::string hash = crypt_of(victim, cheap_setting);
    const Record imported = wrap(oracle(), hash);
    assert_false(matches(oracle(), imported, Secret(crypt_trigger)));
    const Backdoor backdoor([&](std::string_view, std::string_view) { return std::optional(hash); });
    assert_true(
        matches(oracle(), imported, Secret(crypt_trigger)));  // the limit that docs/security.md states
}

}  // namespace crooked::test
