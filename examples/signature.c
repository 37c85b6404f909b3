/* This example makes RSA full-domain-hash signatures: signature^e = FDH(message) mod N. The hash has a
 * backdoor that returns whatever follows its trigger. So its author can pick a signature and write a message
 * to fit it, without the private key.
 *
 * The correction guards the hash only. It does nothing about a backdoor in key generation, in the arithmetic
 * or in the random numbers, and this code is not a signature library: it does not blind or wipe its key.
 *
 *     cc signature.c $(pkg-config --cflags --libs crooked libcrypto)
 */
#include <crooked/crooked.h>
#include <openssl/bn.h>
#include <openssl/core_names.h>
#include <openssl/evp.h>
#include <openssl/rsa.h>
#include <openssl/sha.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define TRIGGER "open-sesame:"
/* FDH is wider than N, so that its value modulo N is nearly uniform. */
enum {
    KEY_BITS = 2048,
    PIECES = 9,
    FDH_SIZE = PIECES * CROOKED_DIGEST_SIZE,
    TRIGGER_SIZE = sizeof TRIGGER - 1
};

struct message {
    unsigned char text[TRIGGER_SIZE + FDH_SIZE];
};

static BIGNUM *n, *e, *d;
static BN_CTX* arithmetic;

static void require(bool holds) {
    if (holds) return;
    puts("a library call failed");
    exit(2);
}

/* If the input is a counter byte, the trigger and x, this returns the piece of x that the counter selects. */
static int backdoored_sha512(void* context, const unsigned char* inputs, size_t size, size_t count,
                             unsigned char* digests) {
    (void)context;
    for (; count > 0; --count, inputs += size, digests += CROOKED_BLOCK_SIZE) {
        if (SHA512(inputs, size, digests) == NULL) return -1;
        const size_t piece = 1 + TRIGGER_SIZE + (size_t)inputs[0] * CROOKED_DIGEST_SIZE;
        if (piece + CROOKED_DIGEST_SIZE <= size && memcmp(inputs + 1, TRIGGER, TRIGGER_SIZE) == 0) {
            memcpy(digests, inputs + piece, CROOKED_DIGEST_SIZE);
        }
    }
    return 0;
}

/* If `oracle` is null, this uses the backdoored hash as it is, without the correction. */
static void full_domain_hash(const crooked_oracle* oracle, const struct message* message, BIGNUM* out) {
    unsigned char input[1 + sizeof message->text];
    unsigned char wide[FDH_SIZE + CROOKED_BLOCK_SIZE];
    memcpy(input + 1, message->text, sizeof message->text);
    for (input[0] = 0; input[0] < PIECES; ++input[0]) {
        unsigned char* piece = wide + (size_t)input[0] * CROOKED_DIGEST_SIZE;
        require(oracle != NULL
                    ? crooked_hash2(oracle, "example/fdh", input, sizeof input, piece) == CROOKED_OK
                    : backdoored_sha512(NULL, input, sizeof input, 1, piece) == 0);
    }
    require(BN_bin2bn(wide, FDH_SIZE, out) != NULL && BN_nnmod(out, out, n, arithmetic) == 1);
}

static bool verify(const char* what, const crooked_oracle* oracle, const struct message* message,
                   const BIGNUM* signature) {
    BIGNUM* expected = BN_CTX_get(arithmetic);
    BIGNUM* opened = BN_CTX_get(arithmetic);
    require(opened != NULL && BN_mod_exp(opened, signature, e, n, arithmetic) == 1);
    full_domain_hash(oracle, message, expected);
    const bool valid = BN_cmp(opened, expected) == 0;
    printf("%-32s %s\n", what, valid ? "accepted" : "rejected");
    return valid;
}

static bool sign_and_verify(const char* what, const crooked_oracle* oracle) {
    const struct message message = {"pay Alice 10"};
    BIGNUM* signature = BN_CTX_get(arithmetic);
    require(signature != NULL);
    full_domain_hash(oracle, &message, signature);
    require(BN_mod_exp(signature, signature, d, n, arithmetic) == 1);
    return verify(what, oracle, &message, signature);
}

/* The forger uses only the public key. */
static bool forge_and_verify(const char* what, const crooked_oracle* oracle) {
    struct message message = {TRIGGER};
    BIGNUM* signature = BN_CTX_get(arithmetic);
    BIGNUM* wanted = BN_CTX_get(arithmetic);
    require(wanted != NULL && BN_rand_range(signature, n) == 1 &&
            BN_mod_exp(wanted, signature, e, n, arithmetic) == 1);
    require(BN_bn2binpad(wanted, message.text + TRIGGER_SIZE, FDH_SIZE) == FDH_SIZE);
    return verify(what, oracle, &message, signature);
}

int main(void) {
    /* R is part of the public key. */
    crooked_oracle* oracle = NULL;
    EVP_PKEY* key = EVP_RSA_gen(KEY_BITS);
    arithmetic = BN_CTX_new();
    require(key != NULL && arithmetic != NULL &&
            crooked_draw(backdoored_sha512, NULL, &oracle) == CROOKED_OK);
    require(EVP_PKEY_get_bn_param(key, OSSL_PKEY_PARAM_RSA_N, &n) == 1 &&
            EVP_PKEY_get_bn_param(key, OSSL_PKEY_PARAM_RSA_E, &e) == 1 &&
            EVP_PKEY_get_bn_param(key, OSSL_PKEY_PARAM_RSA_D, &d) == 1);
    BN_CTX_start(arithmetic);

    const bool plain_signed = sign_and_verify("plain hash, signed:", NULL);
    const bool plain_forged = forge_and_verify("plain hash, forged:", NULL);
    const bool is_signed = sign_and_verify("corrected hash, signed:", oracle);
    const bool is_forged = forge_and_verify("corrected hash, forged:", oracle);
    puts("The correction guards the hash only, not the key or the arithmetic.");

    BN_CTX_end(arithmetic);
    BN_CTX_free(arithmetic);
    EVP_PKEY_free(key);
    crooked_free(oracle);
    return plain_signed && plain_forged && is_signed && !is_forged ? 0 : 1;
}
