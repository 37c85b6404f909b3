// This interface is all that crooked asks of the untrusted hash libraries. Each call throws if it fails, and
// threads may call at once.
#pragma once

#include "base/error.h"
#include "hash/construction.h"
#include "hash/setting.h"

namespace crooked {

// This error means that the library is working, but has refused the request.
struct CROOKED_PRIVATE Declined : Error {
    using Error::Error;
};

class CROOKED_PRIVATE Libraries : NotCopyable {
  public:
    virtual ~Libraries() = default;

    // Runs compute_chain over the system's SHA-512. `rest` has at most max_chain_size bytes; with none,
    // this is C or C₂.
    virtual void correct(Version version, std::span<const Block, ell> r, const Block& x, Bytes rest,
                         Block& out) const = 0;
    // Returns the whole string that crypt(3) returns.
    [[nodiscard]] virtual Secret crypt(const Secret& phrase, const std::string& setting) const = 0;
    // Does the same, and also computes C₂(x). Libraries that run apart do the two side by side.
    [[nodiscard]] virtual Secret crypt_beside_c2(const Secret& phrase, const std::string& setting,
                                                 std::span<const Block, ell> r, const Block& x,
                                                 Block& out) const {
        correct(Version::two, r, x, {}, out);
        return crypt(phrase, setting);
    }
    // Calls crypt_gensalt(3). An empty prefix and a cost of 0 are libxcrypt's defaults.
    [[nodiscard]] virtual std::string gensalt(std::string_view prefix, std::uint32_t cost,
                                              const Entropy& entropy) const = 0;
    // Reports that SHA-512 has shown a backdoor. The caller then throws.
    virtual void raise_alarm(const std::string& /*sign*/) const {}
};

}  // namespace crooked
