// The untrusted hash under the correction.
#pragma once

#include <memory>

#include "base/text.h"

struct evp_md_st;
struct ossl_lib_ctx_st;

namespace crooked {

constexpr std::size_t hash_size = 64;

class CROOKED_PRIVATE Hash {
  public:
    Hash() = default;
    Hash(const Hash&) = delete;
    Hash& operator=(const Hash&) = delete;
    virtual ~Hash() = default;

    // Hashes each `input_size` bytes of `inputs` into the next 64 bytes of `digests`, or throws.
    // Several threads may call it at once.
    virtual void digest_each(Bytes inputs, std::size_t input_size, std::span<std::uint8_t> digests) const = 0;
};

// OpenSSL's SHA-512, from a library context of our own: the host's providers and properties stay as they are,
// and cannot take SHA-512 away from us.
class CROOKED_PRIVATE SystemSha512 final : public Hash {
  public:
    SystemSha512();
    void digest_each(Bytes inputs, std::size_t input_size, std::span<std::uint8_t> digests) const override;

  private:
    std::unique_ptr<ossl_lib_ctx_st, void (*)(ossl_lib_ctx_st*)> library_;
    std::unique_ptr<evp_md_st, void (*)(evp_md_st*)> method_;
};

}  // namespace crooked
