// This file loads OpenSSL, Nettle or libxcrypt with dlopen, and turns each request into calls to that
// library.

#include "cells/library.h"

#include <crypt.h>
#include <dlfcn.h>
#include <nettle/sha2.h>
#include <nettle/version.h>
#define OPENSSL_SUPPRESS_DEPRECATED
#include <openssl/sha.h>

#include <cstdlib>

namespace crooked::cell {
namespace {

template <typename Function>
Function* as(void* address) {
    return reinterpret_cast<Function*>(address);
}

std::size_t put_text(const char* text, Reply& reply) {
    if (text == nullptr || *text == '\0') text = "*";
    const std::size_t size = strnlen(text, reply.size());
    std::memcpy(reply.data(), text, size);
    return size;
}

}  // namespace

Library::Library(Name name) : name_(name) {
    // OpenSSL's plain functions need no providers, read no configuration and leave the calling program's
    // state alone.
    using Row = std::array<const char*, 4>;
    const Row row =
        name == Name::openssl ? Row{CROOKED_LIBCRYPTO, "SHA512_Init", "SHA512_Update", "SHA512_Final"}
        : name == Name::nettle
            ? Row{CROOKED_LIBNETTLE, "nettle_sha512_init", "nettle_sha512_update", "nettle_sha512_digest"}
            : Row{CROOKED_LIBCRYPT, "crypt_rn", "crypt_gensalt_rn", "crypt_r"};
    void* handle = dlopen(row[0], RTLD_LAZY | RTLD_LOCAL);
    for (std::size_t i = 0; handle != nullptr && i < functions_.size(); ++i) {
        functions_[i] = dlsym(handle, row[i + 1]);
    }
}

bool Library::is_loaded() const {
    return functions_[0] != nullptr && functions_[1] != nullptr && functions_[2] != nullptr;
}

void Library::digest_each(Bytes inputs, std::size_t size, std::span<std::uint8_t> digests) const {
    const auto [init, update, finish] = functions_;
    Wiped<SHA512_CTX> openssl;
    Wiped<sha512_ctx> nettle;
    for (std::size_t i = 0; i < inputs.size() / size; ++i) {
        if (name_ == Name::openssl) {
            as<decltype(SHA512_Init)>(init)(&openssl);
            as<decltype(SHA512_Update)>(update)(&openssl, &inputs[i * size], size);
            as<decltype(SHA512_Final)>(finish)(&digests[i * hash_size], &openssl);
            continue;
        }
        as<decltype(sha512_init)>(init)(&nettle);
        as<decltype(sha512_update)>(update)(&nettle, size, &inputs[i * size]);
#if NETTLE_VERSION_MAJOR < 4
        as<decltype(sha512_digest)>(finish)(&nettle, hash_size, &digests[i * hash_size]);
#else
        as<decltype(sha512_digest)>(finish)(&nettle, &digests[i * hash_size]);
#endif
    }
}

std::size_t Library::answer(const Request& request, std::size_t size, Reply& reply) const {
    if (!is_loaded()) return put_text("?", reply);
    if (request.verb == Request::Verb::correct || request.verb == Request::Verb::correct2) {
        const Version version = request.verb == Request::Verb::correct ? Version::one : Version::two;
        Wiped<Block> out;
        compute_chain(version, *this, request.bulk, request.x, Bytes(request.rest).first(request.number),
                      out);
        std::memcpy(reply.data(), out.data(), out.size());
        return out.size();
    }
    if (request.verb == Request::Verb::digest_each) {
        digest_each({request.bulk.front().data(), size - head_size}, request.number, reply);
        return (size - head_size) / request.number * hash_size;
    }
    if (Dl_info file{}; request.verb == Request::Verb::path) {
        return put_text(dladdr(functions_[0], &file) != 0 ? file.dli_fname : nullptr, reply);
    }
    // crypt's 32 KB of scratch space would not fit on a small thread's stack.
    auto* work = static_cast<crypt_data*>(std::calloc(1, sizeof(crypt_data)));
    if (work == nullptr) return put_text(nullptr, reply);
    const char* setting = request.setting[0] != '\0' ? request.setting.data() : nullptr;
    const std::size_t reply_size = put_text(
        request.verb == Request::Verb::crypt
            ? as<decltype(crypt_rn)>(functions_[0])(request.phrase.data(), setting, work, sizeof(crypt_data))
            : as<decltype(crypt_gensalt_rn)>(functions_[1])(setting, request.number,
                                                            text_of(request.x).data(), sizeof(Entropy),
                                                            work->output, sizeof work->output),
        reply);
    explicit_bzero(work, sizeof(crypt_data));
    std::free(work);
    return reply_size;
}

}  // namespace crooked::cell
