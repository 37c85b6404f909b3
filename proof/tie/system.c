/* This file gives driver.ml the system's SHA-512 and crypt(3), which OCaml's own library lacks. */
#include <caml/alloc.h>
#include <caml/fail.h>
#include <caml/mlvalues.h>
#include <crypt.h>
#include <openssl/sha.h>

value system_sha512(value input) {
    unsigned char digest[SHA512_DIGEST_LENGTH];
    if (SHA512(Bytes_val(input), caml_string_length(input), digest) == NULL) caml_failwith("SHA-512 failed");
    return caml_alloc_initialized_string(sizeof digest, (const char*)digest);
}

value system_crypt(value phrase, value setting) {
    const char* hash = crypt(String_val(phrase), String_val(setting));
    if (hash == NULL || hash[0] == '*') caml_failwith("crypt failed");
    return caml_copy_string(hash);
}
