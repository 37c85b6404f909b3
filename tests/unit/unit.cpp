// This file holds the unit tests' main function, the list of tests, and the fixtures that they share.

#include "unit.h"

#include <openssl/evp.h>

namespace crooked::test {
namespace {

std::vector<CMUnitTest>& all_tests() {
    static std::vector<CMUnitTest> tests;
    return tests;
}

}  // namespace

bool add_test(const char* name, CMUnitTestFunction function) noexcept {
    all_tests().push_back({name, function, nullptr, nullptr, nullptr});
    return true;
}

const Hash& sha512() {
    static const Hash hash;
    return hash;
}

Block digest_of(const Hash& hash, Bytes input) {
    Block digest{};
    hash.digest_each(input, input.size(), digest);
    return digest;
}

const Randomness& vector_randomness() {
    static const Randomness randomness = [] {
        constexpr std::string_view seed = "crooked test vectors";
        std::vector<std::uint8_t> raw(randomness_size);
        const std::unique_ptr<EVP_MD_CTX, void (*)(EVP_MD_CTX*)> context(EVP_MD_CTX_new(), EVP_MD_CTX_free);
        assert_int_equal(EVP_DigestInit(context.get(), EVP_shake256()), 1);
        assert_int_equal(EVP_DigestUpdate(context.get(), seed.data(), seed.size()), 1);
        assert_int_equal(EVP_DigestFinalXOF(context.get(), raw.data(), raw.size()), 1);
        return Randomness(raw);
    }();
    return randomness;
}

const Oracle& vector_oracle() {
    static const Oracle oracle(sha512(), vector_randomness());
    return oracle;
}

Block first_value(std::string_view label, std::size_t size) {
    Block value{};
    std::ranges::copy(label, value.begin());
    value[half_size - 2] = static_cast<std::uint8_t>(size >> 8U);
    value[half_size - 1] = static_cast<std::uint8_t>(size);
    return value;
}

Digest hash_by_steps(const Oracle& oracle, Version version, std::string_view label,
                     std::string_view message) {
    Block chain = first_value(label, message.size());
    for (std::size_t done = 0; done == 0 || done < message.size(); done += half_size) {
        Block x{};
        std::copy_n(chain.begin(), half_size, x.begin());
        if (version == Version::two && done > 0) x[24] |= 0x80U;
        std::ranges::copy(message.substr(done, half_size), &x[half_size]);
        oracle.correct(version, x, chain);
    }
    Digest out{};
    std::copy_n(chain.begin(), out.size(), out.begin());
    return out;
}

std::string failure_of(Fault fault, const std::function<void()>& action) {
    std::optional<Error> thrown;
    try {
        action();
    } catch (const Error& error) {
        thrown = error;
    }
    assert_true(thrown.has_value());
    assert_int_equal(static_cast<int>(thrown->fault()), static_cast<int>(fault));
    return thrown->what();
}

}  // namespace crooked::test

int main() {
    const auto& tests = crooked::test::all_tests();
    return _cmocka_run_group_tests("crooked", tests.data(), tests.size(), nullptr, nullptr) == 0 ? 0 : 1;
}
