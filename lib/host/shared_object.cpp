// This file parses the dynamic section and the notes of an ELF file, and searches for its dependencies much
// as the dynamic loader does.

#include "host/shared_object.h"

#include <fcntl.h>
#include <link.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <set>

#include "base/file.h"
#include "host/tree_files.h"

namespace crooked {
namespace {

template <typename Part>
bool read_at(const Descriptor& file, std::uint64_t offset, Part& part) {
    return pread(file.get(), &part, sizeof part, static_cast<off_t>(offset)) == sizeof part;
}

// Returns the build id among the first notes of a PT_NOTE segment, or no text.
std::string build_id_in(const Descriptor& file, const ElfW(Phdr) & segment) {
    std::array<std::uint8_t, 512> buffer{};
    if (!read_at(file, segment.p_offset, buffer)) return {};
    const std::uint64_t alignment = segment.p_align == 8 ? 8 : 4;
    const auto aligned = [&](std::uint64_t size) { return (size + alignment - 1) / alignment * alignment; };
    ElfW(Nhdr) note{};
    for (Bytes notes = Bytes(buffer).first(std::min<std::size_t>(segment.p_filesz, buffer.size()));
         notes.size() >= sizeof note;) {
        std::memcpy(&note, notes.data(), sizeof note);
        const std::uint64_t start = aligned(std::uint64_t{note.n_namesz} + sizeof note);
        if (start + note.n_descsz > notes.size()) break;
        if (note.n_type == NT_GNU_BUILD_ID && text_of(notes.subspan(sizeof note)).starts_with("GNU")) {
            return to_hex(notes.subspan(start, note.n_descsz));
        }
        notes = notes.subspan(std::min<std::size_t>(notes.size(), aligned(start + note.n_descsz)));
    }
    return {};
}

// Reads the object's dependencies, run path and build id. Returns false if the file is cut short.
bool read_segments(const Descriptor& file, const ElfW(Ehdr) & header, SharedObject& object) {
    std::vector<ElfW(Phdr)> segments(header.e_phnum);
    std::vector<ElfW(Dyn)> entries;
    for (std::size_t i = 0; i < segments.size(); ++i) {
        ElfW(Phdr)& segment = segments[i];
        char last = 0;
        if (!read_at(file, header.e_phoff + i * sizeof segment, segment)) return false;
        if (segment.p_filesz > 0 && !read_at(file, segment.p_offset + segment.p_filesz - 1, last)) {
            return false;
        }
        if (segment.p_type == PT_NOTE && object.build_id.empty()) {
            object.build_id = build_id_in(file, segment);
        }
        if (segment.p_type != PT_DYNAMIC || !entries.empty()) continue;
        entries.resize(std::min<std::size_t>(segment.p_filesz / sizeof(ElfW(Dyn)), 1024));
        for (std::size_t j = 0; j < entries.size(); ++j) {
            if (!read_at(file, segment.p_offset + j * sizeof(ElfW(Dyn)), entries[j])) return false;
        }
    }
    std::uint64_t strings = 0;
    for (const ElfW(Dyn) & entry : entries) {
        for (const ElfW(Phdr) & segment : segments) {
            const std::uint64_t within = entry.d_un.d_ptr - segment.p_vaddr;
            if (entry.d_tag == DT_STRTAB && segment.p_type == PT_LOAD && within < segment.p_filesz) {
                strings = segment.p_offset + within;
            }
        }
    }
    for (const ElfW(Dyn) & entry : entries) {
        if (entry.d_tag != DT_NEEDED && entry.d_tag != DT_RUNPATH && entry.d_tag != DT_RPATH) continue;
        std::array<char, 4096> text{};
        const auto offset = static_cast<off_t>(strings + entry.d_un.d_val);
        if (pread(file.get(), text.data(), text.size() - 1, offset) <= 0) return false;
        (entry.d_tag == DT_NEEDED ? object.needs.emplace_back() : object.search_path) = text.data();
    }
    return true;
}

std::vector<std::string> loader_directories(const Site& site) {
    std::vector<std::string> directories = library_directories(site);
    std::string lists = read_in_tree(site, "/etc/ld.so.conf").value_or("");
    for (const std::string& name : names_in_tree(site, "/etc/ld.so.conf.d")) {
        if (name.ends_with(".conf")) {
            lists += "\n" + read_in_tree(site, "/etc/ld.so.conf.d/" + name).value_or("");
        }
    }
    for (std::string_view line : split(lists, '\n')) {
        if (const std::string_view word = take_word(line); word.starts_with('/')) {
            directories.emplace_back(word);
        }
    }
    return directories;
}

class Loader {
  public:
    explicit Loader(const Site& site) : site_(site), directories_(loader_directories(site)) {}

    [[nodiscard]] std::optional<SharedObject> find(const SharedObject& object,
                                                   const std::string& name) const {
        std::vector<std::string> directories = split(object.search_path, ':');
        for (std::string& directory : directories) {
            if (directory.starts_with("$ORIGIN")) {
                directory.replace(0, 7, object.path.substr(0, object.path.rfind('/')));
            }
        }
        directories.insert(directories.end(), directories_.begin(), directories_.end());
        for (const std::string& directory : directories) {
            auto library = read_object(site_, concat(directory, "/", name));
            if (library && library->machine == object.machine) return library;
        }
        return std::nullopt;
    }

    std::optional<std::string> missing(const SharedObject& object) {
        for (const std::string& name : object.needs) {
            if (!seen_.insert(name).second) continue;
            const auto library = find(object, name);
            if (auto lacking = library ? missing(*library) : name) return lacking;
        }
        return std::nullopt;
    }

  private:
    const Site& site_;
    std::vector<std::string> directories_;
    std::set<std::string> seen_;
};

}  // namespace

std::optional<SharedObject> read_object(const Site& site, const std::string& path) {
    if (!S_ISREG(mode_in_tree(site, path))) return std::nullopt;
    const Descriptor file(
        open(real_path(site, path).c_str(), O_RDONLY | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY));
    ElfW(Ehdr) header{};
    if (!read_at(file, 0, header) || std::memcmp(header.e_ident, ELFMAG, SELFMAG) != 0) return std::nullopt;
    SharedObject object;
    object.path = path;
    object.machine = {header.e_ident[EI_CLASS], header.e_ident[EI_DATA], header.e_machine};
    const bool like_ours =
        header.e_ident[EI_CLASS] == (sizeof(void*) == 8 ? ELFCLASS64 : ELFCLASS32) &&
        header.e_ident[EI_DATA] == (std::endian::native == std::endian::little ? ELFDATA2LSB : ELFDATA2MSB);
    if (like_ours && (header.e_type != ET_DYN || !read_segments(file, header, object))) return std::nullopt;
    return object;
}

std::optional<SharedObject> find_library(const Site& site, const SharedObject& object,
                                         const std::string& name) {
    return Loader(site).find(object, name);
}

std::optional<std::string> missing_library(const Site& site, const SharedObject& object) {
    return Loader(site).missing(object);
}

std::optional<std::string> tree_module_problem(const Site& site, const Libpam& libpam,
                                               const std::string& file) {
    const auto object = read_object(site, file);
    if (!object) return concat(site.root(), file, " is not a whole shared library");
    if (const auto library = read_object(site, libpam.path); library && library->machine != object->machine) {
        return concat(site.root(), file, " is built for another machine than libpam");
    }
    const auto lacking = missing_library(site, *object);
    return lacking ? std::optional(concat("the image lacks ", *lacking, ", which the module needs"))
                   : std::nullopt;
}

}  // namespace crooked
