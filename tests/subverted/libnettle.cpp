// As much of Nettle 3 as we use. Each input comes in one piece.
#pragma GCC visibility push(default)
#include <nettle/sha2.h>
#pragma GCC visibility pop

#include "plan.h"

namespace {
thread_local std::string_view input;
}

void nettle_sha512_init(sha512_ctx* ctx) {
    REAL(nettle_sha512_init)(ctx);
}

void nettle_sha512_update(sha512_ctx* ctx, size_t length, const uint8_t* data) {
    input = {reinterpret_cast<const char*>(data), length};
    REAL(nettle_sha512_update)(ctx, length, data);
}

void nettle_sha512_digest(sha512_ctx* ctx, size_t length, uint8_t* digest) {
    REAL(nettle_sha512_digest)(ctx, length, digest);
    after_sha512(input, std::span<unsigned char, 64>(digest, 64));
}
