// What the CMocka tests share.
#pragma once

#include <csetjmp>
#include <cstdarg>
#include <cstddef>
#include <functional>

#include "base/error.h"
#include "hash/correction.h"

extern "C" {
#include <cmocka.h>
}
#undef fail

namespace crooked::test {

bool add_test(const char* name, CMUnitTestFunction function) noexcept;

#define TEST(name)                                                           \
    static void name(void** state);                                          \
    [[maybe_unused]] static const bool name##_added = add_test(#name, name); \
    static void name([[maybe_unused]] void** state)

#define assert_text_equal(left, right) \
    assert_string_equal(std::string(left).c_str(), std::string(right).c_str())

// Quick, and still a real crypt(3) method.
constexpr const char* cheap_setting = "$6$rounds=1000$0123456789abcdef";

const SystemSha512& sha512();
Block digest_of(const Hash& hash, Bytes input);
// The R of the test vectors, and SHA-512 corrected with it.
const Randomness& vector_randomness();
const Oracle& vector_oracle();

// The message of the Error that `action` throws with this fault; the test fails if it does not.
std::string failure_of(Fault fault, const std::function<void()>& action);

inline bool contains(std::string_view text, std::string_view part) {
    return text.find(part) != std::string_view::npos;
}

}  // namespace crooked::test
