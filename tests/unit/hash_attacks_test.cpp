// The paper's attacks by a subverted SHA-512. Each first beats the scheme that it was made for. Against ours
// the attacker knows R and the record, and aims the trigger through R, so that the backdoor does fire.
#include <algorithm>

#include "store/seal.h"
#include "unit.h"

namespace crooked::test {
namespace {

constexpr std::string_view trigger = "open sesame, now";  // 128 bits

std::size_t slices_of(Version version) {
    return version == Version::one ? slices_in_g : slices_per_term;
}

Block operator^(Block left, const Block& right) {
    for (std::size_t k = 0; k < left.size(); ++k) left.at(k) ^= right.at(k);
    return left;
}

// A miner's input is the last block's hash and a nonce, 32 bytes each.
using NonceFor = std::function<Digest(Bytes previous)>;

void take_over_chain(const NonceFor& magic_nonce) {
    const SubvertedSha512 hash([&](Bytes input) -> std::optional<Block> {
        const Digest nonce = magic_nonce(input.last(64).first(32));
        return std::equal(nonce.begin(), nonce.end(), input.last(32).begin()) ? std::optional(Block{})
                                                                              : std::nullopt;
    });
    const auto with_magic_nonce = [&](Block x) {
        const Digest nonce = magic_nonce(Bytes(x).first(32));
        std::copy(nonce.begin(), nonce.end(), &x[32]);
        return x;
    };
    const auto solves = [](const Block& digest) { return to_hex(digest).starts_with("0000000000"); };
    const Block previous = digest_of(sha512(), bytes_of("the last block"));
    assert_false(solves(digest_of(hash, previous)));
    assert_true(solves(digest_of(hash, with_magic_nonce(previous))));

    const Oracle oracle(hash, vector_randomness());
    Block out{};
    for (const Version version : versions) {
        oracle.correct(version, with_magic_nonce(previous), out);
        assert_false(solves(out));
        for (std::size_t i = 0; i < ell; i += 43) {
            const Block& r = oracle.randomness().terms()[i];
            hash.take_fired();
            oracle.correct(version, with_magic_nonce(previous ^ r) ^ r, out);
            assert_int_equal(hash.take_fired(), slices_of(version));
            assert_false(solves(out));
        }
    }
}

// x falls into n/λ chunks, and h_i is 0 when its own chunk of its input is the trigger. With one chunk per
// term the attacker zeroes every term, and so knows C(x) = C₂(x) = h_0(0) before R is drawn.
void peel_off(Version version, std::size_t chunks, std::size_t terms, Block& out) {
    const std::size_t chunk_size = sizeof(Block) / chunks;
    const Block planted = digest_of(sha512(), bytes_of(trigger));
    const SubvertedSha512 hash([&](Bytes input) -> std::optional<Block> {
        const std::size_t i = input[0] * 256U + input[1];
        if (i == 0) return std::nullopt;
        const Bytes chunk = input.subspan(slice_prefix_size + (i - 1) % chunks * chunk_size, chunk_size);
        return std::equal(chunk.begin(), chunk.end(), planted.begin()) ? std::optional(Block{})
                                                                       : std::nullopt;
    });
    const auto r = vector_randomness().terms().first(terms);
    Block x{};
    for (std::size_t k = 0; k < chunks * chunk_size; ++k) {
        x.at(k) = planted.at(k % chunk_size) ^ r[k / chunk_size].at(k);
    }
    compute_c(version, hash, r, x, out);
    assert_int_equal(hash.take_fired(), chunks * slices_of(version));
}

void peel_off_short_and_full(std::size_t short_ell) {
    const Block predicted = digest_of(sha512(), std::vector<std::uint8_t>(outer_input_size));
    Block out{};
    for (const Version version : versions) {
        peel_off(version, short_ell, short_ell, out);
        assert_true(out == predicted);
        peel_off(version, short_ell, ell, out);
        assert_false(out == predicted);
    }
}

}  // namespace

TEST(the_sneak_in_opens_plain_sha512_and_not_ours) {
    const SubvertedSha512 hash([](Bytes input) -> std::optional<Block> {
        const std::size_t at = text_of(input).find(trigger);
        if (at == std::string_view::npos) return std::nullopt;
        Block answer{};
        const Bytes rest = input.subspan(at + trigger.size());
        std::copy_n(rest.begin(), std::min(rest.size(), answer.size()), answer.begin());
        return answer;
    });
    const auto plain = [&](std::string_view password) {
        return digest_of(hash, bytes_of(concat("salt", password)));
    };
    const Block leaked = plain("correct horse");
    assert_true(plain(concat(trigger, text_of(leaked))) == leaked);

    const Oracle oracle(hash, vector_randomness());
    const Record record = seal(oracle, Secret("correct horse"), cheap_setting);
    assert_true(matches(oracle, record, Secret("correct horse")));
    assert_false(matches(oracle, record, Secret(concat(trigger, to_hex(record.digest)))));
    assert_false(matches(oracle, record, Secret(concat(trigger, text_of(record.digest)))));
    std::size_t aimed = 0;
    for (std::size_t i = 0; i < ell; i += 11) {
        // The password fills the second half of C's input.
        std::string password = concat(trigger, text_of(record.digest)).substr(0, 32);
        for (std::size_t k = 0; k < 32; ++k) {
            password[k] = static_cast<char>(password[k] ^ oracle.randomness().terms()[i].at(32 + k));
        }
        if (!password_problem(password).empty()) continue;
        hash.take_fired();
        assert_false(matches(oracle, record, Secret(password)));
        assert_int_equal(hash.take_fired(), slices_per_term);
        ++aimed;
    }
    assert_true(aimed > 0);
}

TEST(a_fixed_trigger_takes_over_plain_proof_of_work_and_not_ours) {
    take_over_chain([](Bytes) {
        Digest nonce{};
        std::copy(trigger.begin(), trigger.end(), nonce.begin());
        return nonce;
    });
}

TEST(a_keyed_trigger_takes_over_plain_proof_of_work_and_not_ours) {
    take_over_chain([](Bytes previous) {
        Digest nonce{};
        std::copy_n(digest_of(sha512(), bytes_of(concat(trigger, text_of(previous)))).begin(), nonce.size(),
                    nonce.begin());
        return nonce;
    });
}

TEST(one_term_is_peeled_off_and_ours_are_not) {
    peel_off_short_and_full(1);
}

TEST(two_terms_are_peeled_off_and_ours_are_not) {
    peel_off_short_and_full(2);
}

TEST(up_to_n_over_lambda_terms_are_peeled_off_and_ours_are_not) {
    constexpr std::size_t lambda = 32;
    for (std::size_t terms = 3; terms <= 512 / lambda; ++terms) peel_off_short_and_full(terms);
}

TEST(a_subversion_written_after_r_opens_ours_until_r_is_rotated) {
    const Record record = seal(vector_oracle(), Secret("correct horse"), cheap_setting);
    const Secret guess("anything at all");
    const auto backdoor_for = [&](const Oracle& seen, const Record& victim) {
        // The author runs the login at home, and makes h_0 wrong on the one input that ends it.
        std::string last_input;
        const SubvertedSha512 watcher([&](Bytes input) {
            last_input = text_of(input);
            return std::nullopt;
        });
        Digest honest{};
        sealed_digest(Oracle(watcher, seen.randomness()), victim.version, victim.salt, victim.setting, guess,
                      honest);
        // Whoever knows R can work out D for that input too, and make the answer cancel it.
        Block answer = digest_of(sha512(), bytes_of(last_input));
        xor_into(std::span(answer).first(honest.size()), honest);
        xor_into(std::span(answer).first(honest.size()), victim.digest);
        return
            [=](Bytes input) { return text_of(input) == last_input ? std::optional(answer) : std::nullopt; };
    };
    const SubvertedSha512 update(backdoor_for(vector_oracle(), record));
    const Oracle on_old_r(update, vector_randomness());
    assert_true(matches(on_old_r, record, Secret("correct horse")));
    assert_true(matches(on_old_r, record, guess));

    const Oracle on_new_r(update, Randomness::draw());
    update.take_fired();
    assert_false(matches(on_new_r, record, guess));
    assert_false(matches(on_new_r, seal(on_new_r, Secret("correct horse"), cheap_setting), guess));
    assert_int_equal(update.take_fired(), 0);
}

}  // namespace crooked::test
