// This file reads the ELF build id of each hash library, to record it when R is created and to compare it
// later.

#include <sys/stat.h>

#include <array>
#include <ctime>

#include "audit/parts.h"
#include "host/shared_object.h"

namespace crooked::tool {
namespace {

constexpr std::array<std::pair<const char*, cell::Name>, 3> libraries{
    {{"libcrypto", cell::Name::openssl}, {"libcrypt", cell::Name::crypt}, {"libnettle", cell::Name::nettle}}};

// The value is the version of the corrected hash whose slices were tested.
constexpr std::string_view watchdog_line = "watchdog=2\n";

// The path comes from a cell, which is not trusted, so nothing is opened but a plain file that anyone could
// read.
std::string build_of(const std::string& path) {
    struct stat status {};
    if (stat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode) || (status.st_mode & S_IROTH) == 0) {
        return "unknown";
    }
    const auto library = read_object(Site::system(), path);
    if (library && !library->build_id.empty()) return library->build_id;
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
    return mentions(origin, concat("\n", watchdog_line));
}

std::vector<std::string> libraries_changed_since(const Cells& cells, std::string_view origin) {
    std::vector<std::string> changed;
    for (const auto& [name, library] : libraries) {
        if (!mentions(origin, concat("\n", name, "=", build_of(cells.path_of(library)), "\n"))) {
            changed.emplace_back(name);
        }
    }
    return changed;
}

}  // namespace crooked::tool
