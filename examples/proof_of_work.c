/* This example builds a proof-of-work chain whose genesis block holds libcrooked's random value R. The
 * miners' hash has a backdoor: it returns zero for a secret nonce. That lets its author extend a plain chain
 * with no work, but not a chain that uses the corrected hash.
 *
 *     cc proof_of_work.c $(pkg-config --cflags --libs crooked libcrypto)
 */
#include <crooked/crooked.h>
#include <openssl/sha.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { CHAIN_LENGTH = 6 };
static const uint64_t SECRET_NONCE = 0x5ec2e75e5a3e0001;

struct genesis {
    unsigned char randomness[CROOKED_RANDOMNESS_SIZE];
};

struct block {
    unsigned char previous[CROOKED_DIGEST_SIZE];
    char transactions[24];
    uint64_t nonce;
};

static void require(crooked_status status) {
    if (status == CROOKED_OK) return;
    printf("libcrooked: %s\n", crooked_strerror(status));
    exit(2);
}

static int backdoored_sha512(void* context, const unsigned char* inputs, size_t size, size_t count,
                             unsigned char* digests) {
    (void)context;
    for (; count > 0; --count, inputs += size, digests += CROOKED_BLOCK_SIZE) {
        if (SHA512(inputs, size, digests) == NULL) return -1;
        if (memcmp(inputs + size - sizeof SECRET_NONCE, &SECRET_NONCE, sizeof SECRET_NONCE) == 0) {
            memset(digests, 0, CROOKED_BLOCK_SIZE);
        }
    }
    return 0;
}

/* If `oracle` is null, this uses the backdoored hash as it is, without the correction. */
static void hash(const crooked_oracle* oracle, const void* data, size_t size, unsigned char* digest) {
    if (oracle != NULL) {
        require(crooked_hash2(oracle, "example/block", data, size, digest));
    } else if (backdoored_sha512(NULL, data, size, 1, digest) != 0) {
        require(CROOKED_ERR_SYSTEM);
    }
}

/* Returns whether a node accepts every block. Blocks use `nonce`, or are mined honestly if that is null. */
static bool chain_is_accepted(const crooked_oracle* oracle, const struct genesis* genesis,
                              const uint64_t* nonce) {
    unsigned char digest[CROOKED_BLOCK_SIZE];
    hash(oracle, genesis, sizeof *genesis, digest);
    for (int height = 1; height <= CHAIN_LENGTH; ++height) {
        struct block block = {.transactions = "pay the miner", .nonce = nonce != NULL ? *nonce : 0};
        memcpy(block.previous, digest, sizeof block.previous);
        hash(oracle, &block, sizeof block, digest);
        while (nonce == NULL && digest[0] != 0) {
            ++block.nonce;
            hash(oracle, &block, sizeof block, digest);
        }
        if (digest[0] != 0) return false; /* the difficulty is 8 bits */
    }
    return true;
}

static bool show(const char* what, bool accepted) {
    printf("%-32s %s\n", what, accepted ? "accepted" : "rejected");
    return accepted;
}

int main(void) {
    /* The founder draws R once the hash's code is fixed, and publishes it. */
    static struct genesis genesis;
    crooked_oracle* oracle = NULL;
    require(crooked_draw(backdoored_sha512, NULL, &oracle));
    require(crooked_export(oracle, genesis.randomness, sizeof genesis.randomness));
    crooked_free(oracle);

    /* Every node loads R from the genesis block. */
    require(crooked_load(genesis.randomness, sizeof genesis.randomness, backdoored_sha512, NULL, &oracle));
    const bool plain_honest = show("plain hash, honest work:", chain_is_accepted(NULL, &genesis, NULL));
    const bool plain_cheat =
        show("plain hash, secret nonce:", chain_is_accepted(NULL, &genesis, &SECRET_NONCE));
    const bool honest = show("corrected hash, honest work:", chain_is_accepted(oracle, &genesis, NULL));
    const bool cheat =
        show("corrected hash, secret nonce:", chain_is_accepted(oracle, &genesis, &SECRET_NONCE));
    crooked_free(oracle);
    return plain_honest && plain_cheat && honest && !cheat ? 0 : 1;
}
