#include "hash/sha512.h"

#include <openssl/err.h>
#include <openssl/evp.h>

#include "base/error.h"

namespace crooked {
namespace {

// Leaves the thread's OpenSSL error queue as the host had it.
struct ErrorQueueMark {
    ErrorQueueMark() { ERR_set_mark(); }
    ErrorQueueMark(const ErrorQueueMark&) = delete;
    ErrorQueueMark& operator=(const ErrorQueueMark&) = delete;
    ~ErrorQueueMark() { ERR_pop_to_mark(); }
};

}  // namespace

SystemSha512::SystemSha512() : library_(nullptr, OSSL_LIB_CTX_free), method_(nullptr, EVP_MD_free) {
    const ErrorQueueMark mark;
    library_.reset(OSSL_LIB_CTX_new());
    if (library_) method_.reset(EVP_MD_fetch(library_.get(), "SHA512", nullptr));
    if (!method_) fail(Fault::system, "OpenSSL does not provide SHA-512");
}

void SystemSha512::digest_each(Bytes inputs, std::size_t input_size, std::span<std::uint8_t> digests) const {
    const ErrorQueueMark mark;
    const std::unique_ptr<EVP_MD_CTX, void (*)(EVP_MD_CTX*)> context(EVP_MD_CTX_new(), EVP_MD_CTX_free);
    for (std::size_t i = 0; i < inputs.size() / input_size; ++i) {
        if (!context || EVP_DigestInit_ex2(context.get(), method_.get(), nullptr) != 1 ||
            EVP_DigestUpdate(context.get(), &inputs[i * input_size], input_size) != 1 ||
            EVP_DigestFinal_ex(context.get(), &digests[i * hash_size], nullptr) != 1) {
            fail(Fault::system, "OpenSSL's SHA-512 failed");
        }
    }
}

}  // namespace crooked
