/* libcrooked provides a hash function that stays sound even if the hash under it has a backdoor.
 * libcrooked(3) is its manual.
 *
 * R is a public random value. C is the construction of "Correcting Subverted Random Oracles", which uses R
 * to correct the untrusted hash on blocks of a fixed size. C2 adds a part that C's last call of
 * that hash cannot steer. H and H2 extend the two to messages of any length. A record is the text that is
 * stored in order to check a password later.
 *
 * Every function may be called from any thread, and threads may share a handle until it is freed. */
#ifndef CROOKED_CROOKED_H
#define CROOKED_CROOKED_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

#pragma GCC visibility push(default)

#define CROOKED_RANDOMNESS_SIZE 33088 /* the size of R */
#define CROOKED_BLOCK_SIZE 64         /* the input and output of C, and a digest of the hash under it */
#define CROOKED_DIGEST_SIZE 32        /* the output of H */
#define CROOKED_RECORD_SIZE 1024      /* room for any record that crooked_password_hash writes */

typedef enum crooked_status {
    CROOKED_OK = 0,
    CROOKED_MISMATCH = 1,       /* the password is wrong, or the record is locked */
    CROOKED_ERR_ARGUMENT = 2,   /* a null pointer, or a bad size, label, password, method or cost */
    CROOKED_ERR_RECORD = 3,     /* the record is damaged, or not in a format that this release reads */
    CROOKED_ERR_RANDOMNESS = 4, /* the record was made with another R */
    CROOKED_ERR_SYSTEM = 5,     /* the hash, crypt(3) or getrandom(2) failed */
    CROOKED_ERR_MEMORY = 6
} crooked_status;

/* A handle holds one R and the hash that it corrects. */
typedef struct crooked_oracle crooked_oracle;

/* The calling program may supply the untrusted hash as a function of this type.
 * `inputs` holds `count` messages of `input_size` bytes each, back to back. The function writes
 * `count` digests of CROOKED_BLOCK_SIZE bytes to `digests` and returns 0, or returns anything else to fail.
 * It is called from whichever threads use the handle. */
typedef int (*crooked_hash_fn)(void* context, const unsigned char* inputs, size_t input_size, size_t count,
                               unsigned char* digests);

/* crooked_draw makes a handle with a new R from the kernel, and crooked_load makes one with an R from
 * crooked_export. A null `hash` selects the system's SHA-512. Draw R only after the code of the hash can no
 * longer change, because a backdoor that was written with knowledge of R is not corrected. */
crooked_status crooked_draw(crooked_hash_fn hash, void* context, crooked_oracle** oracle);
crooked_status crooked_load(const unsigned char* randomness, size_t size, crooked_hash_fn hash, void* context,
                            crooked_oracle** oracle);
/* Makes a handle that never loads a hash library into this process. Each call on it runs them in sandboxed
 * child processes, and fails if it cannot, or if OpenSSL's SHA-512 and Nettle's disagree. A null `randomness`
 * with a `size` of 0 draws a new R. This function was added in version 0.2. */
crooked_status crooked_isolate(const unsigned char* randomness, size_t size, crooked_oracle** oracle);
void crooked_free(crooked_oracle* oracle);

/* Copies out R, which need not be kept secret. `size` must be CROOKED_RANDOMNESS_SIZE. */
crooked_status crooked_export(const crooked_oracle* oracle, unsigned char* randomness, size_t size);
/* Returns the 16 hex digits that name R. The string is valid until the handle is freed. */
const char* crooked_id(const crooked_oracle* oracle);

/* Computes C2 of one block. The input and the output may overlap. This function and the next were added in
 * version 0.4. */
crooked_status crooked_correct2(const crooked_oracle* oracle, const unsigned char input[CROOKED_BLOCK_SIZE],
                                unsigned char output[CROOKED_BLOCK_SIZE]);
/* Computes H2 of a message of any length. A label of 1 to 24 bytes keeps different uses apart. */
crooked_status crooked_hash2(const crooked_oracle* oracle, const char* label, const void* message,
                             size_t size, unsigned char digest[CROOKED_DIGEST_SIZE]);

/* These two compute C and H in the same way. Use them only for values that have been stored already: a hash
 * that is wrong on a share of its inputs can choose the same share of their results. */
crooked_status crooked_correct(const crooked_oracle* oracle, const unsigned char input[CROOKED_BLOCK_SIZE],
                               unsigned char output[CROOKED_BLOCK_SIZE]);
crooked_status crooked_hash(const crooked_oracle* oracle, const char* label, const void* message, size_t size,
                            unsigned char digest[CROOKED_DIGEST_SIZE]);

/* Writes a record of version 2, as a string, for a password of 1 to 511 bytes without NUL. A null `method`
 * and a `cost` of 0 select libxcrypt's defaults. */
crooked_status crooked_password_hash(const crooked_oracle* oracle, const char* password, size_t size,
                                     const char* method, unsigned cost, char* record, size_t record_size);
/* Only CROOKED_OK means that the password is right. */
crooked_status crooked_password_verify(const crooked_oracle* oracle, const char* password, size_t size,
                                       const char* record) __attribute__((warn_unused_result));

const char* crooked_strerror(crooked_status status);
const char* crooked_version(void);

#pragma GCC visibility pop

#ifdef __cplusplus
}
#endif

#endif
