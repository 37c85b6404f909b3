// A Library loads one untrusted hash library into this process and calls it. The process is a cell, unless
// the work is being done without isolation. This code needs no C++ runtime.
#pragma once

#include "cells/protocol.h"

namespace crooked::cell {

class Library {
  public:
    // Loading runs the library's constructors. The library is never unloaded, because its exit handlers must
    // stay mapped.
    explicit Library(Name name);

    [[nodiscard]] bool is_loaded() const;
    // Carries out a request whose packet had `size` bytes, and returns the size of the reply.
    std::size_t answer(const Request& request, std::size_t size, Reply& reply) const;
    // Hashes each `size` bytes of `inputs` with SHA-512, and writes the digests back to back.
    void digest_each(Bytes inputs, std::size_t size, std::span<std::uint8_t> digests) const;

  private:
    Name name_;
    std::array<void*, 3> functions_{};
};

}  // namespace crooked::cell
