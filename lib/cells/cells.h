// This class runs each of the system's hash libraries in a sandboxed process of its own (a "cell"). Every
// SHA-512 result comes from both OpenSSL and Nettle, and is used only if the two agree.
//
// Cells start at the first hash and end with this object. One object serves one request of the module, or an
// offer and the verification that follows it, or one command of the tool. Each thread that hashes gets cells
// of its own.
#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>

#include "cells/protocol.h"
#include "hash/isolation.h"
#include "hash/libraries.h"

namespace crooked {

namespace cell {
struct Received;
}

// A Log takes a syslog priority and a sentence.
using Log = std::function<void(int, const std::string&)>;

// A security policy forbids cells, and no code of the hash libraries has run.
struct CROOKED_PRIVATE CellsForbidden : Error {
    using Error::Error;
};

// This holds a random value R, and the value of C(0) on which both libraries have agreed. Neither is secret.
struct KnownRandomness {
    std::array<Block, ell> r;
    Block c_of_zero;
};

class CROOKED_PRIVATE Cells final : public Libraries {
  public:
    // The log gets the alarm that the libraries disagree, and the warning that cells are forbidden, once
    // each.
    explicit Cells(Isolation isolation, Log log = {},
                   Child::Visibility visibility = Child::Visibility::ordinary);
    ~Cells() override;

    // Starts this thread's cells now. It throws if they cannot be had.
    void start() const;
    [[nodiscard]] bool has_lost_a_cell() const;
    // Checking the id of an R takes C(0). learn() computes that, and after assume() it costs nothing for that
    // R.
    [[nodiscard]] std::shared_ptr<const KnownRandomness> learn(std::span<const Block, ell> r) const;
    void assume(std::shared_ptr<const KnownRandomness> known) { known_ = std::move(known); }

    // Computes C(x) or C₂(x), and chains it over `rest`. Both correct an untrusted SHA-512 with the host's
    // public random value R, given here as `r`. hash/construction.h has the formulas.
    void correct(Version version, std::span<const Block, ell> r, const Block& x, Bytes rest,
                 Block& out) const override;
    [[nodiscard]] Secret crypt(const Secret& phrase, const std::string& setting) const override;
    [[nodiscard]] Secret crypt_beside_c2(const Secret& phrase, const std::string& setting,
                                         std::span<const Block, ell> r, const Block& x,
                                         Block& out) const override;
    [[nodiscard]] std::string gensalt(std::string_view prefix, std::uint32_t cost,
                                      const Entropy& entropy) const override;
    void raise_alarm(const std::string& sign) const override;
    [[nodiscard]] bool has_raised_alarm() const { return alarmed_; }

    // The rest is for the tool's audits. This hashes at most slices_per_batch inputs with each library, and
    // does not compare the results.
    void digest_each(Bytes inputs, std::size_t size, cell::Reply& openssl, cell::Reply& nettle) const;
    // Returns the file that a library says it was loaded from.
    [[nodiscard]] std::string path_of(cell::Name name) const;
    // Returns the parts of the sandbox that are in force, once a cell has started.
    [[nodiscard]] std::optional<cell::Greeting> sandbox() const;

  private:
    class CellSet;
    enum class Purpose { hashing, salting };

    template <typename Work>
    auto with_cells(Purpose purpose, const Work& work) const;
    [[nodiscard]] std::unique_ptr<CellSet> take_or_start(Purpose purpose) const;

    void accept_if_equal(const cell::Received& openssl, const cell::Received& nettle, Block& out) const;

    Log log_;
    Child::Visibility visibility_;
    std::shared_ptr<const KnownRandomness> known_;
    mutable std::atomic<bool> alarmed_ = false;

    mutable std::mutex mutex_;
    mutable Isolation isolation_;  // it is `automatic` only until the first cells have been tried
    mutable std::optional<cell::Greeting> sandbox_;
    mutable std::vector<std::unique_ptr<CellSet>> idle_;
};

}  // namespace crooked
