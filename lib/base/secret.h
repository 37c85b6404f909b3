// This file provides memory that wipes itself. It also compares secrets and gets random bytes, because the
// untrusted hash libraries must do neither for us.
#pragma once

#include <cstring>
#include <type_traits>
#include <vector>

#include "base/not_copyable.h"
#include "base/text.h"

namespace crooked {

// A Secret is a byte string that wipes itself and cannot be copied or printed.
class CROOKED_PRIVATE Secret {
  public:
    Secret() = default;
    explicit Secret(std::string_view text) { append(text); }
    Secret(Secret&& other) noexcept { buffer_.swap(other.buffer_); }
    Secret& operator=(Secret&& other) noexcept {
        buffer_.swap(other.buffer_);
        return *this;
    }
    Secret(const Secret&) = delete;
    Secret& operator=(const Secret&) = delete;
    ~Secret();

    void append(std::string_view text);
    // Makes room, so that growing to this size copies nothing.
    void reserve(std::size_t size);
    // New bytes are zeros, to be filled through data().
    void resize(std::size_t size);
    [[nodiscard]] char* data() { return buffer_.data(); }
    [[nodiscard]] std::size_t size() const { return buffer_.empty() ? 0 : buffer_.size() - 1; }
    [[nodiscard]] const char* c_str() const { return buffer_.empty() ? "" : buffer_.data(); }
    [[nodiscard]] std::string_view reveal() const { return {c_str(), size()}; }

  private:
    std::vector<char> buffer_;  // the bytes and a NUL, or nothing
};

// Wiped<T> is an array or C struct that starts as zeros and is wiped when it is destroyed.
template <typename Plain>
struct Wiped : Plain {
    static_assert(std::is_trivially_copyable_v<Plain>);
    // NOLINTNEXTLINE(clang-analyzer-optin.cplusplus.UninitializedObject): the braces zero every field
    Wiped() : Plain{} {}
    Wiped(const Wiped&) = delete;
    Wiped& operator=(const Wiped&) = delete;
    ~Wiped() { explicit_bzero(static_cast<Plain*>(this), sizeof(Plain)); }
};

// Compares in a time that does not depend on the bytes. The lengths are not treated as secret.
[[nodiscard]] CROOKED_PRIVATE bool equal_secrets(Bytes left, Bytes right);

// Every byte comes straight from getrandom(2).
CROOKED_PRIVATE void fill_random(std::span<std::uint8_t> out);

}  // namespace crooked
