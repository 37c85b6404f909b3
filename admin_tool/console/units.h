// systemd's services, as far as they say what runs: each unit's files, in the order that systemd applies
// them.
#pragma once

#include <map>

#include "console/tree.h"

namespace crooked {

struct UnitSetting {
    std::string file;
    std::string key;
    std::string value;
};

struct Unit {
    std::string file;                             // empty if there are only drop-ins
    std::map<std::string, std::string> drop_ins;  // paths by name; the last name wins
};

std::map<std::string, Unit> find_services(const Tree& tree);

// Every assignment of a file, with continued lines joined.
std::vector<UnitSetting> read_settings(const Tree& tree, const std::string& file);

// The assignments that hold in the end: an empty one drops the earlier ones of its key.
std::vector<UnitSetting> effective_settings(const Tree& tree, const Unit& unit);

}  // namespace crooked
