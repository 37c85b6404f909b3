// This file locates libpam, and infers its release, its Debian patches and its directories from the
// strings in the binary.

#include "host/stack/libpam.h"

#include <algorithm>

#include "host/tree_files.h"

namespace crooked {
namespace {

std::string library_file(const Site& site) {
    for (const std::string& directory : library_directories(site)) {
        std::string path = directory + "/libpam.so.0";
        if (S_ISREG(mode_in_tree(site, path))) return path;
    }
    return {};
}

// Among libpam's strings, its main module directory ends in a slash. Debian's second directory, which is
// tried after it, does not.
std::vector<std::string> directories_named_in(std::string_view code) {
    std::vector<std::string> directories;
    while (!code.empty()) {
        const std::string_view text = take_until(code, '\0');
        if (!text.starts_with('/') || !mentions(text, "/lib")) continue;
        if (text.ends_with("/security")) directories.emplace_back(text);
        if (text.ends_with("/security/")) {
            directories.emplace(directories.begin(), text.substr(0, text.size() - 1));
        }
    }
    return directories;
}

}  // namespace

std::vector<std::string> pam_directories() {
    return {"/etc/pam.d", "/usr/lib/pam.d", "/usr/share/pam/pam.d", "/usr/share/pam.d", "/usr/etc/pam.d"};
}

std::vector<std::string> library_directories(const Site& site) {
    std::vector<std::string> directories{"/usr/lib64", "/lib64"};
    for (const char* top : {"/usr/lib", "/lib"}) {
        for (const std::string& name : names_in_tree(site, top)) {
            if (mentions(name, "-linux-")) directories.push_back(concat(top, "/", name));
        }
    }
    // Where a host has libraries of two sizes, its login programs use the wider.
    std::stable_partition(directories.begin(), directories.end(),
                          [](const std::string& path) { return mentions(path, "64"); });
    directories.insert(directories.end(), {"/usr/lib", "/lib"});
    std::erase_if(directories, [&](const std::string& path) { return !S_ISDIR(mode_in_tree(site, path)); });
    return directories;
}

Libpam find_libpam(const Site& site) {
    Libpam libpam;
    libpam.path = library_file(site);
    if (!libpam.path.empty()) {
        const std::string code = read_in_tree(site, libpam.path).value_or("");
        if (!mentions(code, "@include")) libpam.lineage = Lineage::upstream;
        if (mentions(code, "maximum level of inclusions")) libpam.release = Release::since_1_6;
        // Debian's 1.7.0-8 includes files from there too, and has this warning for it.
        libpam.includes_vendor_files =
            libpam.lineage == Lineage::upstream || mentions(code, "/usr/lib/pam.d is not supported");
        libpam.module_directories = directories_named_in(code);
        // Each distribution compiles its own vendor directory into libpam, or none.
        std::erase_if(libpam.service_directories, [&](const std::string& directory) {
            return directory.starts_with("/usr/") && !mentions(code, directory);
        });
    }
    if (libpam.module_directories.empty()) {
        for (const std::string& directory : library_directories(site)) {
            const std::string path = directory + "/security";
            if (S_ISDIR(mode_in_tree(site, path))) libpam.module_directories.push_back(path);
        }
    }
    return libpam;
}

std::vector<std::string> module_paths(const Libpam& libpam, const std::string& module) {
    std::vector<std::string> paths{module};
    if (!module.starts_with('/')) {
        paths = libpam.module_directories;
        for (std::string& path : paths) path += "/" + module;
    }
    return paths;
}

}  // namespace crooked
