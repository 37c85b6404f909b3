// This file reads the ELF build id of each hash library, to record it when R is created and to compare it
// later.

#include <fcntl.h>
#include <link.h>
#include <unistd.h>

#include <array>
#include <cstring>
#include <ctime>

#include "audit/parts.h"
#include "base/file.h"

namespace crooked::tool {
namespace {

constexpr std::array<std::pair<const char*, cell::Name>, 3> libraries{
    {{"libcrypto", cell::Name::openssl}, {"libcrypt", cell::Name::crypt}, {"libnettle", cell::Name::nettle}}};

// The value is the version of the corrected hash whose slices were tested.
constexpr std::string_view watchdog_line = "watchdog=2\n";

std::string build_id_in(Bytes notes, std::size_t alignment) {
    const auto aligned = [&](std::size_t size) { return (size + alignment - 1) / alignment * alignment; };
    while (notes.size() >= sizeof(ElfW(Nhdr))) {
        ElfW(Nhdr) header{};
        std::memcpy(&header, notes.data(), sizeof header);
        const std::size_t start = aligned(sizeof header + header.n_namesz);
        if (start + header.n_descsz > notes.size()) break;
        if (header.n_type == NT_GNU_BUILD_ID && text_of(notes.subspan(sizeof header)).starts_with("GNU")) {
            return to_hex(notes.subspan(start, header.n_descsz));
        }
        notes = notes.subspan(std::min(notes.size(), aligned(start + header.n_descsz)));
    }
    return {};
}

template <typename Plain>
bool read_at(const Descriptor& file, std::size_t offset, Plain& out) {
    return pread(file.get(), &out, sizeof out, static_cast<off_t>(offset)) ==
           static_cast<ssize_t>(sizeof out);
}

// The path comes from a cell, which is not trusted, so nothing is opened but a plain file that anyone could
// read.
std::string build_of(const std::string& path) {
    struct stat status {};
    if (stat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode) || (status.st_mode & S_IROTH) == 0) {
        return "unknown";
    }
    const Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK));
    ElfW(Ehdr) header{};
    ElfW(Phdr) segment{};
    const bool is_elf = read_at(file, 0, header) && std::memcmp(header.e_ident, ELFMAG, SELFMAG) == 0;
    for (std::size_t i = 0;
         is_elf && i < header.e_phnum && read_at(file, header.e_phoff + i * sizeof segment, segment); ++i) {
        std::array<std::uint8_t, 512> notes{};
        if (segment.p_type != PT_NOTE || !read_at(file, segment.p_offset, notes)) continue;
        std::string id =
            build_id_in(Bytes(notes).first(std::min<std::size_t>(segment.p_filesz, notes.size())),
                        segment.p_align == 8 ? 8 : 4);
        if (!id.empty()) return id;
    }
    // A library without a build id is identified by its file's size and time.
    return concat("size-", std::to_string(status.st_size), "-mtime-", std::to_string(status.st_mtime));
}

}  // namespace

std::string describe_origin(const Cells& cells) {
    const std::time_t now = std::time(nullptr);
    std::tm utc{};
    std::array<char, 32> date{};
    const std::size_t size = std::strftime(date.data(), date.size(), "%FT%TZ", gmtime_r(&now, &utc));
    std::string text = concat("drawn=", std::string_view(date.data(), size), "\n");
    for (const auto& [name, library] : libraries) {
        text += concat(name, "=", build_of(cells.path_of(library)), "\n");
    }
    return concat(text, watchdog_line);
}

bool has_passed_watchdog(std::string_view origin) {
    return origin.find(concat("\n", watchdog_line)) != std::string_view::npos;
}

std::vector<std::string> libraries_changed_since(const Cells& cells, std::string_view origin) {
    std::vector<std::string> changed;
    for (const auto& [name, library] : libraries) {
        if (origin.find(concat("\n", name, "=", build_of(cells.path_of(library)), "\n")) ==
            std::string_view::npos) {
            changed.emplace_back(name);
        }
    }
    return changed;
}

}  // namespace crooked::tool
