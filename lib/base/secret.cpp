// This file resizes a Secret without leaving copies in freed memory, compares bytes in constant time, and
// reads random bytes from the kernel.

#include "base/secret.h"

#include <sys/random.h>

#include "base/error.h"

namespace crooked {

Secret::~Secret() {
    if (!buffer_.empty()) explicit_bzero(buffer_.data(), buffer_.size());
}

void Secret::append(std::string_view text) {
    const std::size_t start = size();
    resize(start + text.size());
    text.copy(&buffer_[start], text.size());
}

void Secret::reserve(std::size_t size) {
    if (size < buffer_.capacity()) return;
    // A vector that grows by itself frees its old bytes unwiped.
    Secret larger;
    larger.buffer_.reserve(std::max(size + 1, 2 * buffer_.capacity()));
    larger.buffer_.assign(buffer_.begin(), buffer_.end());
    buffer_.swap(larger.buffer_);
}

void Secret::resize(std::size_t size) {
    reserve(size);
    if (size < buffer_.size()) explicit_bzero(&buffer_[size], buffer_.size() - size);
    buffer_.resize(size + 1);
}

bool equal_secrets(Bytes left, Bytes right) {
    if (left.size() != right.size()) return false;
    // volatile keeps the compiler from leaving the loop at the first difference.
    volatile unsigned difference = 0;
    for (std::size_t i = 0; i < left.size(); ++i) {
        difference = difference | static_cast<unsigned>(left[i] ^ right[i]);
    }
    return difference == 0;
}

void fill_random(std::span<std::uint8_t> out) {
    while (!out.empty()) {
        const ssize_t got = getrandom(out.data(), out.size(), 0);
        if (got < 0 && errno != EINTR) fail_errno("cannot get random bytes from the kernel");
        if (got > 0) out = out.subspan(static_cast<std::size_t>(got));
    }
}

}  // namespace crooked
