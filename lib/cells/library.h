// One untrusted library, loaded into this process: a cell, unless isolation is off. It needs no C++ runtime.
#pragma once

#include "cells/protocol.h"

namespace crooked::cell {

class Library {
  public:
    // Runs the library's constructors. It stays loaded, as its exit handlers require.
    explicit Library(Name name);

    [[nodiscard]] bool is_loaded() const;
    // `size` is that of the packet. Returns that of the reply.
    std::size_t answer(const Request& request, std::size_t size, Reply& reply) const;
    void digest_each(Bytes inputs, std::size_t size, std::span<std::uint8_t> digests) const;

  private:
    Name name_;
    std::array<void*, 3> functions_{};
};

}  // namespace crooked::cell
