#include "audit/origin.h"

#include <dlfcn.h>
#include <link.h>
#include <sys/stat.h>

#include <array>
#include <cstring>
#include <ctime>

#include "base/text.h"

namespace crooked::tool {
namespace {

struct Library {
    const char* name;
    const char* function;  // one that we rely on, so that a library preloaded in its place counts instead
};

constexpr std::array<Library, 2> libraries{{{"libcrypto", "EVP_DigestFinal_ex"}, {"libcrypt", "crypt_rn"}}};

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

std::string build_of(const Library& library) {
    Dl_info object{};
    if (dladdr(dlsym(RTLD_DEFAULT, library.function), &object) == 0) return "unknown";
    struct Search {
        std::string_view file;
        std::string id;
    } search{object.dli_fname, {}};
    dl_iterate_phdr(
        [](dl_phdr_info* loaded, std::size_t /*size*/, void* data) {
            Search& wanted = *static_cast<Search*>(data);
            if (loaded->dlpi_name != wanted.file) return 0;
            for (const ElfW(Phdr) & segment : std::span(loaded->dlpi_phdr, loaded->dlpi_phnum)) {
                if (segment.p_type != PT_NOTE || !wanted.id.empty()) continue;
                const std::uintptr_t address = loaded->dlpi_addr + segment.p_vaddr;
                // NOLINTNEXTLINE(performance-no-int-to-ptr): the loader gives addresses as integers
                const auto* start = reinterpret_cast<const std::uint8_t*>(address);
                wanted.id = build_id_in({start, segment.p_memsz}, std::max<std::size_t>(segment.p_align, 4));
            }
            return 1;
        },
        &search);
    if (!search.id.empty()) return search.id;
    // A library without a build id is told by its file.
    struct stat file {};
    if (stat(object.dli_fname, &file) != 0) return "unknown";
    return concat("size-", std::to_string(file.st_size), "-mtime-", std::to_string(file.st_mtime));
}

}  // namespace

std::string describe_origin() {
    const std::time_t now = std::time(nullptr);
    std::tm utc{};
    std::array<char, 32> date{};
    const std::size_t size = std::strftime(date.data(), date.size(), "%FT%TZ", gmtime_r(&now, &utc));
    std::string text = concat("drawn=", std::string_view(date.data(), size), "\n");
    for (const Library& library : libraries) text += concat(library.name, "=", build_of(library), "\n");
    return text;
}

std::vector<std::string> libraries_changed_since(std::string_view origin) {
    std::vector<std::string> changed;
    for (const Library& library : libraries) {
        if (origin.find(concat("\n", library.name, "=", build_of(library), "\n")) == std::string_view::npos) {
            changed.emplace_back(library.name);
        }
    }
    return changed;
}

}  // namespace crooked::tool
