// Options holds crooked-passwd's command line, once commands/command_line.cpp has parsed and checked it.
#pragma once

#include <stdexcept>
#include <vector>

#include "change/transaction.h"
#include "cli/finding_kinds.h"

namespace crooked::tool {

enum class [[nodiscard]] Exit{done = 0, refused = 1, usage = 2, failed = 3};

struct UsageError : std::runtime_error {
    using runtime_error::runtime_error;
};

struct Options {
    std::vector<std::string> operands;

    std::optional<std::string> store;
    std::optional<std::string> root;
    std::optional<std::string> from;
    std::optional<std::string> backup;
    std::string method;
    std::string encoding;
    std::optional<std::uint32_t> cost;
    std::optional<std::uint32_t> samples;
    std::optional<UnixHash> unix_hash;
    std::shared_ptr<const Cells> cells;  // the same for the whole command
    Severity fail_on = Severity::note;
    bool literal = false;        // --batch takes a password that looks like a hash
    bool discard_edits = false;  // --enable may replace an authselect profile that was edited by hand
    bool from_stdin = false;
    bool lock = false;
    bool all = false;
    bool dry_run = false;
    bool json = false;
    bool quiet = false;

    [[nodiscard]] Site site() const;
    [[nodiscard]] Policy policy() const;
    // Returns the one operand, and throws if it cannot be a user's name.
    [[nodiscard]] const std::string& user() const;

  private:
    mutable std::optional<Site> site_;
};

}  // namespace crooked::tool
