// For Valgrind, which reports any branch or address that depends on memory marked as undefined. With "leaky"
// it compares in the naive way, to show that such a comparison is caught.
#include <valgrind/memcheck.h>

#include "cells/cells.h"
#include "store/seal.h"

using namespace crooked;

namespace {

[[gnu::noinline]] bool leaky_equal(const Digest& left, const Digest& right) {
    for (std::size_t i = 0; i < left.size(); ++i) {
        if (left.at(i) != right.at(i)) return false;
    }
    return true;
}

}  // namespace

int main(int argc, char** /*argv*/) try {
    const Cells sha512(Isolation::off);
    const Oracle oracle(sha512, Randomness::draw());
    Record record = seal(oracle, Secret("right"), "$6$rounds=1000$salt");
    const Digest known = record.digest;
    VALGRIND_MAKE_MEM_UNDEFINED(record.digest.data(), record.digest.size());

    // The whole check with a secret stored digest, and the comparison with a secret on the other side.
    std::array<bool, 3> results{
        matches(oracle, record, Secret("right")), matches(oracle, record, Secret("wrong")),
        argc > 1 ? leaky_equal(record.digest, known) : equal_secrets(record.digest, known)};
    VALGRIND_MAKE_MEM_DEFINED(results.data(), results.size());
    return results[0] && !results[1] && results[2] ? 0 : 1;
} catch (const std::exception&) {
    return 2;
}
