// These functions read and check files of name:password or name:hash lines.
#pragma once

#include <vector>

#include "input/line_reader.h"

namespace crooked::tool {

constexpr std::size_t max_accounts = 2'000'000;
constexpr std::size_t max_input_size = 512U << 20U;
constexpr std::size_t max_bad_lines = 1'000;

struct AccountLine {
    std::size_t number;
    std::string name;
    Secret value;
};

// No message quotes a line: one that is malformed may be all password.
struct BadLine {
    std::size_t number;
    std::string problem;
};

struct AccountLines {
    std::vector<AccountLine> good;
    std::vector<BadLine> bad;
};

// This says what a line holds after its first colon.
enum class Value {
    password,
    hash,  // and perhaps further fields, which need not be UTF-8
};

// Reads to the end, or to the max_bad_lines-th bad line.
AccountLines read_account_lines(LineReader& reader, Value value);

// Returns the good lines, if there are no bad ones. Otherwise it names each bad line on standard error, and
// throws.
std::vector<AccountLine> accepted(AccountLines lines);

}  // namespace crooked::tool
