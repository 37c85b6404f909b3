// This file defines the packets between a cell and the process that started it. The cell sends a Greeting,
// and then answers each Request with one Reply.
#pragma once

#include "hash/construction.h"
#include "hash/setting.h"
#include "process/child.h"

namespace crooked::cell {

// A program that loaded libcrooked before an upgrade starts the new release's cell. So the cell must go on
// answering this version: a verb may be added at the end, and any other change needs a new version.
constexpr char protocol_version = '2';

enum class Name : char { openssl = 'o', nettle = 'n', crypt = 'c' };
enum class Landlock : char { tried = 't', skipped = 's' };

// The seccomp filters of all users share one allowance of kernel memory, net.core.bpf_jit_limit, and any user
// can use it up. A cell that root starts can exceed it, by keeping CAP_BPF until its filter is in place.
enum class Allowance : char { shared = '\0', exceeded = 'e' };
// A kernel that has no BPF interpreter then refuses a filter with this errno, which the C library has no name
// for.
constexpr int allowance_is_used_up = 524;

// A cell's first argument is the protocol's version, its Name and these two letters.
struct Mode {
    Landlock landlock = Landlock::tried;
    Allowance allowance = Allowance::shared;
};

// The cell sends this packet first, before the library is loaded, so it is the only one that can be believed.
struct Greeting {
    enum class State : char { sandboxed = 'L', forbidden = 'F', filtered = 'S', failed = 'E' } state;
    bool has_landlock = false;
    bool has_own_user = false;
    std::uint8_t cause = 0;  // the errno of a failure, or `no_allowance`

    static constexpr std::uint8_t no_allowance = 255;
};

// Returns the greeting of a cell that could not be started or sandboxed because of this errno.
inline Greeting refusal(int cause) {
    return {is_refusal_by_policy(cause) ? Greeting::State::forbidden : Greeting::State::failed, false, false,
            cause == allowance_is_used_up ? Greeting::no_allowance : static_cast<std::uint8_t>(cause)};
}

// A request names all its inputs: no answer depends on an earlier one.
struct Request {
    enum class Verb : std::uint32_t { correct, digest_each, crypt, gensalt, path, correct2 } verb;
    std::uint32_t number;                           // gensalt's cost, or the size of `rest` or of each input
    Block x;                                        // C's input, or gensalt's entropy
    std::array<std::uint8_t, max_chain_size> rest;  // what is chained after x
    std::array<char, 512> phrase;                   // with a NUL
    std::array<char, max_hash_size + 1> setting;    // with a NUL; for gensalt, the prefix
    std::array<Block, ell> bulk;                    // R, or the inputs to digest_each; cut to what is used
};

constexpr std::size_t head_size = offsetof(Request, bulk);

// A reply holds digests, or text without its NUL. The text "*" means that crypt refused, and "?" means that
// the library did not load.
using Reply = std::array<std::uint8_t, slices_per_batch * hash_size>;

}  // namespace crooked::cell
