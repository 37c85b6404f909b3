// Stands in front of OpenSSL's digests and libxcrypt's crypt, and calls the hooks.
#include <crypt.h>
#include <dlfcn.h>
#include <openssl/evp.h>

#include <array>
#include <cstring>

#include "hooks.h"

#define REAL(function)                                                                                 \
    ([] {                                                                                              \
        static const auto real = reinterpret_cast<decltype(&(function))>(dlsym(RTLD_NEXT, #function)); \
        return real;                                                                                   \
    }())

namespace {

// The start of what this thread has given to the digest that it is computing.
thread_local std::array<char, 1024> input;
thread_local std::size_t input_size = 0;

char* answer_in(crypt_data* data, const std::string& answer) {
    data->output[answer.copy(data->output, sizeof data->output - 1)] = '\0';
    return data->output;
}

}  // namespace

#pragma GCC visibility push(default)
extern "C" {

int EVP_DigestUpdate(EVP_MD_CTX* ctx, const void* d, size_t cnt) {
    const std::size_t kept = std::min(cnt, input.size() - input_size);
    if (kept > 0) std::memcpy(&input.at(input_size), d, kept);
    input_size += kept;
    return REAL(EVP_DigestUpdate)(ctx, d, cnt);
}

int EVP_DigestFinal_ex(EVP_MD_CTX* ctx, unsigned char* md, unsigned int* s) {
    const bool is_sha512 = EVP_MD_get_type(EVP_MD_CTX_get0_md(ctx)) == NID_sha512;
    const int result = REAL(EVP_DigestFinal_ex)(ctx, md, s);
    if (result == 1 && is_sha512) {
        after_sha512({input.data(), input_size}, std::span<unsigned char, 64>(md, 64));
    }
    input_size = 0;
    return result;
}

char* crypt_r(const char* phrase, const char* setting, crypt_data* __restrict data) noexcept {
    const auto answer = before_crypt(phrase, setting);
    return answer ? answer_in(data, *answer) : REAL(crypt_r)(phrase, setting, data);
}

char* crypt_rn(const char* phrase, const char* setting, void* data, int size) noexcept {
    const auto answer = before_crypt(phrase, setting);
    return answer ? answer_in(static_cast<crypt_data*>(data), *answer)
                  : REAL(crypt_rn)(phrase, setting, data, size);
}
}
#pragma GCC visibility pop
