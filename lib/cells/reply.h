// These functions are the only ways to read a cell's reply. A cell may be hostile, so each of them checks the
// reply's size and form.
#pragma once

#include <memory>

#include "cells/protocol.h"
#include "hash/libraries.h"

namespace crooked::cell {

struct Received {
    const char* library = "";
    std::size_t size = 0;  // the size that was sent, which may be more than `bytes` holds
    // It is on the heap because the caller may be a thread with a small stack.
    std::unique_ptr<Wiped<Reply>> bytes = std::make_unique<Wiped<Reply>>();

    [[nodiscard]] Bytes within(std::size_t least, std::size_t most) const {
        if (size == 0) {
            fail(Fault::system, "the cell of ", library,
                 " died or stalled; if that happens again, reinstall the library");
        }
        if (size == 1 && bytes->front() == '?') {
            fail(Fault::system, library, " cannot be loaded; reinstall it");
        }
        if (size == 1 && bytes->front() == '*') {
            // errno cannot tell the two causes apart, since yescrypt gives EINVAL for both.
            throw Declined(Fault::system,
                           "crypt(3) failed: it does not support the setting, or lacks the memory for it");
        }
        if (size < least || size > std::min(most, bytes->size())) {
            fail(Fault::system, "the cell of ", library,
                 " sent a reply of the wrong size; reinstall the library");
        }
        return Bytes(*bytes).first(size);
    }

    [[nodiscard]] std::string_view text(std::size_t most) const {
        const std::string_view text = text_of(within(1, most));
        if (text.starts_with('*') || text.find('\0') != std::string_view::npos) {
            fail(Fault::system, "crypt(3) failed: ", library,
                 " sent a malformed reply; reinstall the library");
        }
        return text;
    }
};

}  // namespace crooked::cell
