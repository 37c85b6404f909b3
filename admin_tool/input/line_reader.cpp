// This file detects the input's encoding, converts it to UTF-8 with iconv, and splits it into checked lines.

#include "input/line_reader.h"

#include <fcntl.h>
#include <unistd.h>

#include "base/error.h"
#include "base/file.h"
#include "cli/options.h"
#include "cli/output.h"
#include "cli/store_owner.h"

namespace crooked::tool {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view utf8_mark = "\xef\xbb\xbf";

// UTF-32LE comes before UTF-16LE, whose mark it starts with.
constexpr std::array<std::pair<std::string_view, const char*>, 5> marks{{{"\xff\xfe\0\0"sv, "UTF-32LE"},
                                                                         {"\0\0\xfe\xff"sv, "UTF-32BE"},
                                                                         {"\xff\xfe", "UTF-16LE"},
                                                                         {"\xfe\xff", "UTF-16BE"},
                                                                         {utf8_mark, ""}}};

}  // namespace

Source open_source(const std::string& path) {
    const auto file = std::make_shared<Descriptor>(path == "-" ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                                               : open_as_caller(path));
    const auto refuse = [path] {
        const std::string cause = std::generic_category().message(errno);
        fail(Fault::refused, "cannot read ", path == "-" ? "standard input" : path, ": ", cause);
    };
    if (!*file) refuse();
    return [file, refuse](std::span<char> buffer) {
        const ssize_t got = TEMP_FAILURE_RETRY(read(file->get(), buffer.data(), buffer.size()));
        if (got < 0) refuse();
        return static_cast<std::size_t>(got);
    };
}

LineReader::LineReader(Source source, std::string encoding, std::size_t limit)
    : source_(std::move(source)), encoding_(std::move(encoding)), limit_(limit) {
    while (raw_size_ < 4 && !at_end_) read_more();
    if (encoding_ != "bytes") choose_decoder();
}

void LineReader::read_more() {
    const std::size_t got = source_(std::span(raw_).subspan(raw_size_));
    at_end_ = got == 0;
    raw_size_ += got;
    total_ += got;
    if (total_ > limit_) {
        fail(Fault::refused, "the input is too long: the limit is ", std::to_string(limit_), " bytes");
    }
}

void LineReader::choose_decoder() {
    for (const auto& [mark, name] : marks) {
        if (!std::string_view(raw_.data(), raw_size_).starts_with(mark)) continue;
        encoding_ = name;
        break;
    }
    if (to_lower(encoding_) == "utf-8" || to_lower(encoding_) == "utf8") encoding_.clear();
    if (encoding_.empty()) return;
    iconv_t decoder = iconv_open("UTF-8", encoding_.c_str());
    if (reinterpret_cast<std::intptr_t>(decoder) == -1) {
        throw UsageError(concat("unknown encoding ", encoding_, " (iconv -l lists them)"));
    }
    decoder_.reset(decoder);
}

// Refills pending_. Returns false at the end of the input.
bool LineReader::decode_more() {
    for (;;) {
        char* in = raw_.data();
        std::size_t in_left = raw_size_;
        char* out = decoded_.data();
        std::size_t room = decoded_.size();
        bool invalid = false;
        if (!decoder_) {
            out = std::copy_n(in, in_left, out);
            in += std::exchange(in_left, 0);
        } else if (iconv(decoder_.get(), in_left == 0 && at_end_ ? nullptr : &in, &in_left, &out, &room) ==
                   SIZE_MAX) {
            invalid = errno == EILSEQ || (errno == EINVAL && at_end_);
        }
        std::memmove(raw_.data(), in, in_left);
        raw_size_ = in_left;
        pending_ = {decoded_.data(), out};
        // The lines in front of a bad byte are handed out first, so that its line number is right.
        if (!pending_.empty()) return true;
        if (invalid) {
            fail(Fault::refused, "line ", std::to_string(number_ + 1), ": the bytes are not ", encoding_,
                 "; name the encoding with --encoding NAME");
        }
        if (at_end_) return false;
        read_more();
    }
}

std::string LineReader::problem_in(std::string_view line, std::string_view used) const {
    if (line.find('\0') != std::string_view::npos) {
        return "it holds a NUL byte; if this is UTF-16 without a byte-order mark, add --encoding UTF-16LE";
    }
    if (line.find('\r') != std::string_view::npos) {
        return "it holds a carriage return; save the file with LF or CRLF line ends";
    }
    if (line.size() > max_line_size) {
        return concat("it is too long: the limit is ", std::to_string(max_line_size), " bytes");
    }
    if (encoding_ != "bytes" && !is_utf8(used)) {
        return "it is not UTF-8; name the encoding with --encoding NAME, or take it as it is with --encoding "
               "bytes";
    }
    return {};
}

std::optional<Line> LineReader::next() {
    // The buffer has room for a byte-order mark, a CR, and a byte to show that the line is too long. The rest
    // of such a line is dropped.
    constexpr std::size_t room = max_line_size + utf8_mark.size() + 2;
    line_ = Secret();
    bool ended = false;
    while (!ended && (!pending_.empty() || decode_more())) {
        ended = pending_.find('\n') != std::string_view::npos;
        line_.append(take_until(pending_, '\n').substr(0, room - line_.size()));
    }
    if (!ended && line_.size() == 0) return std::nullopt;

    std::string_view text = line_.reveal();
    // Files that were joined with cat have a mark on later lines too.
    if (text.starts_with(utf8_mark) && encoding_ != "bytes") text.remove_prefix(utf8_mark.size());
    if (text.ends_with('\r')) text.remove_suffix(1);
    return Line{++number_, text, problem_in(text, text)};
}

}  // namespace crooked::tool
