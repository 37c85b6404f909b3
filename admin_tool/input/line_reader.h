// LineReader reads text as people save it: with any byte-order mark, in UTF-16, with CRLF or without a last
// newline. Every file or pipe that a user gives the tool is read here, and the buffers are wiped, since the
// lines hold passwords.
#pragma once

#include <iconv.h>

#include <array>
#include <functional>
#include <memory>

#include "base/secret.h"

namespace crooked::tool {

constexpr std::size_t max_line_size = 4096;

struct Line {
    std::size_t number = 0;
    std::string_view text;  // UTF-8 without its line end; valid until the next line is read
    std::string problem;    // if not empty, the text must not be used

    [[nodiscard]] bool starts_like_blank_or_comment() const {
        const std::size_t start = text.find_first_not_of(" \t");
        return start == std::string_view::npos || text[start] == '#';
    }
    // A comment may be in any encoding. But in a list, a stray CR or NUL could hide whole entries behind its
    // #, so such a line is not passed over, and its problem is reported.
    [[nodiscard]] bool is_blank_or_comment() const {
        return starts_like_blank_or_comment() && text.find_first_of({"\r\0", 2}) == std::string_view::npos &&
               text.size() <= max_line_size;
    }
};

// Fills some of the buffer and returns how much: 0 at the end.
using Source = std::function<std::size_t(std::span<char>)>;

// "-" is standard input.
Source open_source(const std::string& path);

class LineReader {
  public:
    // `encoding` is a name that iconv knows, "bytes", or empty for UTF-8. A byte-order mark overrides a name.
    // Refuses the input once it is longer than `limit`.
    LineReader(Source source, std::string encoding, std::size_t limit);

    std::optional<Line> next();
    // Returns what is wrong with a line of which only the part `used` must be UTF-8.
    [[nodiscard]] std::string problem_in(std::string_view line, std::string_view used) const;

  private:
    void read_more();
    void choose_decoder();
    bool decode_more();

    Source source_;
    std::string encoding_;
    std::size_t limit_;
    std::size_t total_ = 0;
    std::size_t number_ = 0;
    bool at_end_ = false;
    std::unique_ptr<void, int (*)(iconv_t)> decoder_{nullptr, iconv_close};
    Wiped<std::array<char, 16384>> raw_;
    std::size_t raw_size_ = 0;
    Wiped<std::array<char, 16384>> decoded_;
    std::string_view pending_;  // what is left of decoded_
    Secret line_;
};

}  // namespace crooked::tool
