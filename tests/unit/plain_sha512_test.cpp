// These tests check the watchdog's own SHA-512.
#include "audit/plain_sha512.h"

#include "unit.h"

namespace crooked::test {

TEST(the_plain_sha512_gives_nists_known_answers) {
    const auto hex_of = [](const std::string& message) {
        return to_hex(tool::plain_sha512(bytes_of(message)));
    };
    assert_text_equal(hex_of(""),
                      "cf83e1357eefb8bdf1542850d66d8007d620e4050b5715dc83f4a921d36ce9ce"
                      "47d0d13c5d85f2b0ff8318d2877eec2f63b931bd47417a81a538327af927da3e");
    assert_text_equal(hex_of("abc"),
                      "ddaf35a193617abacc417349ae20413112e6fa4e89a97ea20a9eeee64b55d39a"
                      "2192992a274fc1a836ba3c23a3feebbd454d4423643ce80e2a9ac94fa54ca49f");
    assert_text_equal(hex_of("abcdefghbcdefghicdefghijdefghijkefghijklfghijklmghijklmn"
                             "hijklmnoijklmnopjklmnopqklmnopqrlmnopqrsmnopqrstnopqrstu"),
                      "8e959b75dae313da8cf4f72814fc143f8f7779c6eb9f7fa17299aeadb6889018"
                      "501d289e4900f7e4331b99dec4b5433ac7d329eeb6dd26545e96e55b874be909");
    assert_text_equal(hex_of(std::string(1'000'000, 'a')),
                      "e718483d0ce769644e2e42c7bc15b4638e1f98b13b2044285632a803afa973eb"
                      "de0ff244877ea60a4cb0432ce577c31beb009c5c2c49aa2e4eadb217ad8cc09b");
}

TEST(the_plain_sha512_agrees_with_openssl_at_every_length_up_to_three_blocks) {
    for (std::size_t size = 1; size <= 384; ++size) {
        const Bytes message = vector_randomness().bytes().subspan(size, size);
        assert_true(tool::plain_sha512(message) == digest_of(sha512(), message));
    }
}

}  // namespace crooked::test
