// As much of OpenSSL as we use. Each input comes in one piece.
#define OPENSSL_SUPPRESS_DEPRECATED
#pragma GCC visibility push(default)
#include <openssl/sha.h>
#pragma GCC visibility pop

#include "plan.h"

namespace {
thread_local std::string_view input;
}

int SHA512_Init(SHA512_CTX* c) {
    return REAL(SHA512_Init)(c);
}

int SHA512_Update(SHA512_CTX* c, const void* data, size_t len) {
    input = {static_cast<const char*>(data), len};
    return REAL(SHA512_Update)(c, data, len);
}

int SHA512_Final(unsigned char* md, SHA512_CTX* c) {
    const int result = REAL(SHA512_Final)(md, c);
    after_sha512(input, std::span<unsigned char, 64>(md, 64));
    return result;
}
