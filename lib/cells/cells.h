// The system's hash libraries, each in a locked process, with Nettle as the witness of OpenSSL's SHA-512.
//
// Cells start at the first hash and end with this object, so one of these serves one call of the module, or
// one command of the tool. Each thread that hashes at the same time gets cells of its own.
#pragma once

#include <functional>
#include <memory>
#include <mutex>

#include "cells/protocol.h"
#include "hash/libraries.h"

namespace crooked {

enum class Isolation {
    automatic,  // in this process, if policy forbids cells and the process is not set-id
    required,
    off,
};

// Nothing unless it is "auto", "required" or "off".
CROOKED_PRIVATE std::optional<Isolation> isolation_named(std::string_view name);

class CROOKED_PRIVATE Cells final : public Libraries {
  public:
    // It gets a syslog priority and a sentence: the alarm, or that cells are forbidden. Each comes once.
    using Log = std::function<void(int, const std::string&)>;

    explicit Cells(Isolation isolation, Log log = {});
    ~Cells() override;

    void correct(std::span<const Block, ell> r, const Block& x, Bytes rest, Block& out) const override;
    [[nodiscard]] Secret crypt(const Secret& phrase, const std::string& setting) const override;
    [[nodiscard]] std::string gensalt(std::string_view prefix, std::uint32_t cost,
                                      const Entropy& entropy) const override;

    // For the tool's audits: SHA-512 of at most slices_per_batch inputs by each library, not compared; the
    // file that a library says it is; and the parts of the lock, if a cell has started.
    void digest_each(Bytes inputs, std::size_t size, cell::Reply& openssl, cell::Reply& nettle) const;
    [[nodiscard]] std::string path_of(cell::Name name) const;
    [[nodiscard]] std::optional<cell::Greeting> lock() const;

  private:
    class Crew;
    enum class Trade { hashing, salting };

    template <typename Work>
    auto with_crew(Trade trade, const Work& work) const;
    [[nodiscard]] std::unique_ptr<Crew> hire(Trade trade) const;

    Log log_;
    mutable std::mutex mutex_;
    mutable Isolation isolation_;  // `automatic` only until the first cells have been tried
    mutable std::optional<cell::Greeting> lock_;
    mutable bool alarmed_ = false;
    mutable std::array<std::vector<std::unique_ptr<Crew>>, 2> idle_;
};

}  // namespace crooked
