// This file identifies the libpam of a host or a tree, because releases and distributions read the same
// files in different ways.
#pragma once

#include <vector>

#include "store/site.h"

namespace crooked {

enum class Lineage {
    upstream,
    debian,  // has @include, and counts no jump in pam_setcred
};

enum class Release {
    before_1_6,  // cuts lines at 1,023 bytes, and continues one across blank lines and comments
    since_1_6,
};

// Returns every directory in which some libpam looks for services: the administrator's, then the vendors'.
std::vector<std::string> pam_directories();

struct Libpam {
    std::string path;  // inside the root; empty for a tree that holds only configuration
    Lineage lineage = Lineage::debian;
    Release release = Release::before_1_6;
    std::vector<std::string> module_directories;                       // in the order in which they are tried
    std::vector<std::string> service_directories = pam_directories();  // likewise
    // Upstream looks for an included file wherever it looks for a service. Debian 12 and 13 look only in
    // /etc/pam.d.
    bool includes_vendor_files = false;
};

// Reads the facts from the library's own strings, and runs none of its code.
Libpam find_libpam(const Site& site);

// Returns the usual directories for libraries that the root has, as paths inside it.
std::vector<std::string> library_directories(const Site& site);

// Returns the files that a rule's module may stand for, in libpam's order.
std::vector<std::string> module_paths(const Libpam& libpam, const std::string& module);

}  // namespace crooked
