/* This example hashes a password, stores the record as a database would, and checks two passwords against it.
 *
 *     cc password.c $(pkg-config --cflags --libs crooked)
 */
#include <crooked/crooked.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void require(crooked_status status) {
    if (status == CROOKED_OK) return;
    printf("libcrooked: %s\n", crooked_strerror(status));
    exit(2);
}

static crooked_status check(const crooked_oracle* oracle, const char* password, const char* record) {
    const crooked_status status = crooked_password_verify(oracle, password, strlen(password), record);
    printf("%-16s %s\n", password, status == CROOKED_OK ? "accepted" : "rejected");
    return status;
}

int main(void) {
    /* A program draws R once, and keeps it with its records, since none of them can be checked without it. */
    static unsigned char randomness[CROOKED_RANDOMNESS_SIZE];
    crooked_oracle* oracle = NULL;
    require(crooked_isolate(NULL, 0, &oracle));
    require(crooked_export(oracle, randomness, sizeof randomness));

    char record[CROOKED_RECORD_SIZE];
    require(
        crooked_password_hash(oracle, "right horse", strlen("right horse"), NULL, 0, record, sizeof record));
    crooked_free(oracle);
    /* A record is several lines of text. It may be stored without its last newline. */
    record[strlen(record) - 1] = '\0';

    require(crooked_isolate(randomness, sizeof randomness, &oracle));
    const crooked_status right = check(oracle, "right horse", record);
    const crooked_status wrong = check(oracle, "wrong horse", record);
    crooked_free(oracle);
    return right == CROOKED_OK && wrong == CROOKED_MISMATCH ? 0 : 1;
}
