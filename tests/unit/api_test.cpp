// The public C interface.
#include <crooked/crooked.h>

#include <future>

#include "hash/scheme.h"
#include "store/seal.h"
#include "unit.h"

namespace crooked::test {
namespace {

using Handle = std::unique_ptr<crooked_oracle, void (*)(crooked_oracle*)>;
using RecordText = std::array<char, CROOKED_RECORD_SIZE>;

Handle load(crooked_hash_fn hash = nullptr, void* context = nullptr) {
    crooked_oracle* oracle = nullptr;
    assert_int_equal(
        crooked_load(vector_randomness().bytes().data(), randomness_size, hash, context, &oracle),
        CROOKED_OK);
    return {oracle, crooked_free};
}

std::string record_for(const Handle& oracle) {
    RecordText record{};
    assert_int_equal(
        crooked_password_hash(oracle.get(), "secret", 6, "sha512crypt", 1000, record.data(), record.size()),
        CROOKED_OK);
    return record.data();
}

struct Batches {
    std::size_t calls = 0;
    std::size_t inputs = 0;
    bool broken = false;
};

int counting_hash(void* context, const unsigned char* inputs, size_t size, size_t count,
                  unsigned char* digests) {
    Batches& batches = *static_cast<Batches*>(context);
    ++batches.calls;
    batches.inputs += count;
    sha512().digest_each({inputs, size * count}, size, {digests, count * hash_size});
    return batches.broken ? -1 : 0;
}

}  // namespace

TEST(a_drawn_r_survives_export_and_load) {
    crooked_oracle* drawn = nullptr;
    assert_int_equal(crooked_draw(nullptr, nullptr, &drawn), CROOKED_OK);
    const Handle owner(drawn, crooked_free);
    std::vector<unsigned char> raw(CROOKED_RANDOMNESS_SIZE);
    assert_int_equal(crooked_export(drawn, raw.data(), raw.size()), CROOKED_OK);
    assert_text_equal(crooked_id(drawn), Oracle(sha512(), Randomness(raw)).id());
    assert_string_not_equal(crooked_id(drawn), crooked_id(load().get()));
    assert_int_equal(crooked_password_verify(drawn, "secret", 6, record_for(load()).c_str()),
                     CROOKED_ERR_RANDOMNESS);
}

TEST(the_interface_computes_c_and_h) {
    Block block{};
    assert_int_equal(crooked_correct(load().get(), block.data(), block.data()), CROOKED_OK);
    assert_true(to_hex(block).starts_with(vector_oracle().id()));
    Digest digest{};
    Digest expected{};
    assert_int_equal(crooked_hash(load().get(), "example", nullptr, 0, digest.data()), CROOKED_OK);
    vector_oracle().hash(Version::one, "example", {}, expected);
    assert_true(digest == expected);
}

TEST(the_interface_computes_c2_and_h2) {
    Block block{1};
    Block expected{};
    vector_oracle().correct(Version::two, block, expected);
    assert_int_equal(crooked_correct2(load().get(), block.data(), block.data()), CROOKED_OK);
    assert_true(block == expected);
    const std::string message(70, 'x');
    Digest digest{};
    assert_int_equal(crooked_hash2(load().get(), "example", message.data(), message.size(), digest.data()),
                     CROOKED_OK);
    assert_true(digest == hash_by_steps(vector_oracle(), Version::two, "example", message));
}

TEST(the_interface_writes_version_2_and_still_verifies_version_1) {
    const Handle oracle = load();
    assert_true(record_for(oracle).starts_with("version=2\n"));
    Record old = seal(vector_oracle(), Secret("secret"), cheap_setting);
    old.version = Version::one;
    sealed_digest(vector_oracle(), old.version, old.salt, old.setting, Secret("secret"), old.digest);
    const std::string text = format_record(old);
    assert_true(text.starts_with("version=1\n"));
    assert_int_equal(crooked_password_verify(oracle.get(), "secret", 6, text.c_str()), CROOKED_OK);
    assert_int_equal(crooked_password_verify(oracle.get(), "Secret", 6, text.c_str()), CROOKED_MISMATCH);
}

TEST(the_interface_refuses_a_chain_of_version_1_that_starts_again) {
    SubvertedSha512 restarting([](Bytes input) {
        return input.size() == outer_input_size ? std::optional(first_value("example", 1)) : std::nullopt;
    });
    const auto call = [](void* hash, const unsigned char* inputs, size_t size, size_t count,
                         unsigned char* digests) {
        static_cast<const Hash*>(hash)->digest_each({inputs, size * count}, size,
                                                    {digests, count * hash_size});
        return 0;
    };
    const Handle oracle = load(call, static_cast<Hash*>(&restarting));
    Digest digest{};
    assert_int_equal(crooked_hash(oracle.get(), "example", "x", 1, digest.data()), CROOKED_ERR_SYSTEM);
    assert_true(digest == Digest{});
    assert_int_equal(crooked_hash2(oracle.get(), "example", "x", 1, digest.data()), CROOKED_OK);
}

TEST(a_callers_hash_gets_batches_and_its_failure_is_reported) {
    Batches batches;
    const Handle oracle = load(counting_hash, &batches);
    assert_text_equal(crooked_id(oracle.get()), vector_oracle().id());
    assert_int_equal(batches.inputs, 1552);
    assert_in_range(batches.calls, 2, 20);
    const std::string record = record_for(oracle);
    batches.broken = true;
    assert_int_equal(crooked_password_verify(oracle.get(), "secret", 6, record.c_str()), CROOKED_ERR_SYSTEM);
}

TEST(only_the_right_password_and_a_sound_record_verify) {
    const Handle oracle = load();
    const std::string record = record_for(oracle);
    const auto verify = [&](std::string_view password, const std::string& text) {
        return crooked_password_verify(oracle.get(), password.data(), password.size(), text.c_str());
    };
    assert_int_equal(verify("secret", record), CROOKED_OK);
    assert_int_equal(verify("Secret", record), CROOKED_MISMATCH);
    assert_int_equal(verify("", record), CROOKED_MISMATCH);
    assert_int_equal(verify("secret", record + "locked=yes\n"), CROOKED_MISMATCH);
    assert_int_equal(verify("secret", record + "account=0123456789abcdef\n"), CROOKED_ERR_RECORD);
    assert_int_equal(verify("secret", record.substr(0, record.size() - 2)), CROOKED_ERR_RECORD);
}

TEST(bad_arguments_get_an_error_code) {
    const Handle oracle = load();
    crooked_oracle* none = oracle.get();
    Block block{};
    RecordText record{};
    const auto hash_password = [&](size_t size, const char* method, unsigned cost, size_t room) {
        return crooked_password_hash(oracle.get(), "secret", size, method, cost, record.data(), room);
    };
    for (const crooked_status status :
         {crooked_draw(nullptr, nullptr, nullptr),
          crooked_load(block.data(), block.size(), nullptr, nullptr, &none),
          crooked_export(oracle.get(), block.data(), block.size()),
          crooked_correct(nullptr, block.data(), block.data()),
          crooked_correct2(nullptr, block.data(), block.data()),
          crooked_hash2(oracle.get(), "", "", 0, block.data()),
          crooked_hash(oracle.get(), "", "", 0, block.data()),
          crooked_hash(oracle.get(), "x", nullptr, 1, block.data()),
          hash_password(0, nullptr, 0, record.size()), hash_password(7, nullptr, 0, record.size()),
          hash_password(6, "md5", 0, record.size()), hash_password(6, "bcrypt", 3, record.size()),
          hash_password(6, "bcrypt", 4, 10), crooked_password_verify(oracle.get(), "x", 1, nullptr)}) {
        assert_int_equal(status, CROOKED_ERR_ARGUMENT);
    }
    assert_null(none);
    assert_string_equal(record.data(), "");
}

TEST(threads_can_share_a_handle) {
    const Handle oracle = load();
    const std::string record = record_for(oracle);
    std::vector<std::future<crooked_status>> results(8);
    for (auto& result : results) {
        result = std::async(std::launch::async, crooked_password_verify, oracle.get(), "secret", 6,
                            record.c_str());
    }
    for (auto& result : results) assert_int_equal(result.get(), CROOKED_OK);
}

}  // namespace crooked::test
