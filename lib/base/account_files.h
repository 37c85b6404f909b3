// These functions read lines of passwd, shadow and group. They let the C library parse each line, because its
// releases and distributions differ in which numbers and short lines they accept. They avoid getpwnam(3),
// which would load name services.
#pragma once

#include <cstdio>
#include <memory>

#include "base/error.h"
#include "base/file.h"

namespace crooked {

// Returns the account's name, which is the first field. It is empty for a comment or a NIS rule.
inline std::string_view name_on(std::string_view line) {
    while (!line.empty() && (line[0] == ' ' || (line[0] >= '\t' && line[0] <= '\r'))) line.remove_prefix(1);
    const bool no_account = line.starts_with('#') || line.starts_with('+') || line.starts_with('-');
    return no_account ? std::string_view() : take_until(line, ':');
}

// Parses a line with fgetpwent_r(3) or a similar function, and returns nothing if that function skips the
// line. Use only the numbers in the result, because its strings do not outlive the call.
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

// Returns the first line for this name that `parse` accepts, or no text. The file is read in pieces, so a
// large one needs no more memory than a small one.
template <typename Parse>
Secret line_for(std::string_view name, const SystemFile& file, Parse parse) {
    return file.first_line([&](std::string_view line) {
        return !name.empty() && name_on(line) == name && numbers_on(line, parse);
    });
}

}  // namespace crooked
