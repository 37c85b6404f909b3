// The lines of passwd, shadow and group. The C library itself judges each one: which numbers and short lines
// it takes differs between its releases and distributions. getpwnam(3) would load name services.
#pragma once

#include <cstdio>
#include <memory>

#include "base/error.h"
#include "base/file.h"

namespace crooked {

// The first field. Empty for a comment and for a rule of NIS.
inline std::string_view name_on(std::string_view line) {
    while (!line.empty() && (line[0] == ' ' || (line[0] >= '\t' && line[0] <= '\r'))) line.remove_prefix(1);
    const bool no_account = line.starts_with('#') || line.starts_with('+') || line.starts_with('-');
    return no_account ? std::string_view() : take_until(line, ':');
}

// Gives a line to fgetpwent_r(3) or one of its kin. Nothing if that skips it. Use only the row's numbers: its
// strings do not outlive the call.
template <typename Row>
std::optional<Row> numbers_on(std::string_view line, int (*parse)(FILE*, Row*, char*, std::size_t, Row**)) {
    if (line.empty()) return std::nullopt;
    // One part is the stream's buffer. The rest takes the fields, and a pointer for each member of a group.
    const std::size_t part = line.size() + 32;
    Secret scratch;
    scratch.resize(6 * part);
    const std::unique_ptr<FILE, int (*)(FILE*)> stream(
        fmemopen(const_cast<char*>(line.data()), line.size(), "r"), fclose);
    if (!stream || setvbuf(stream.get(), scratch.data(), _IOFBF, part) != 0) throw std::bad_alloc();
    Row row{};
    Row* result = nullptr;
    errno = parse(stream.get(), &row, scratch.data() + part, 5 * part, &result);
    if (errno != 0 && errno != ENOENT) fail_errno("cannot parse the line of ", name_on(line));
    return result != nullptr ? std::optional(row) : std::nullopt;
}

// The first line for the name that `parse` takes, or no text. A large file costs no more memory than a small.
template <typename Parse>
Secret line_for(std::string_view name, const SystemFile& file, Parse parse) {
    return file.first_line([&](std::string_view line) {
        return !name.empty() && name_on(line) == name && numbers_on(line, parse);
    });
}

}  // namespace crooked
