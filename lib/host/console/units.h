// These functions read systemd's service units and their drop-ins, in systemd's own order, to learn what each
// one runs.
#pragma once

#include <map>

#include "host/console/tree.h"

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

std::map<std::string, Unit> find_units(const Tree& tree);

// Returns every assignment of a file, with continued lines joined.
std::vector<UnitSetting> read_settings(const Tree& tree, const std::string& file);

// Returns the assignments that hold in the end. An empty one drops the earlier ones of its key.
std::vector<UnitSetting> effective_settings(const Tree& tree, const Unit& unit);

}  // namespace crooked
