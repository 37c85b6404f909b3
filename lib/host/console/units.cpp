// This file searches systemd's unit path for services, parses their files, and applies their drop-ins.

#include "host/console/units.h"

#include <array>
#include <utility>

namespace crooked {
namespace {

// As in systemd.unit(5): a name in one directory hides the same name in the later ones. Generators and
// credentials leave their units in /run.
constexpr std::array unit_path{
    "/etc/systemd/system.control",   "/run/systemd/system.control",  "/run/systemd/transient",
    "/run/systemd/generator.early",  "/etc/systemd/system",          "/etc/systemd/system.attached",
    "/run/systemd/system",           "/run/systemd/system.attached", "/run/systemd/generator",
    "/usr/local/lib/systemd/system", "/lib/systemd/system",          "/usr/lib/systemd/system",
    "/run/systemd/generator.late",
};

constexpr std::string_view blanks = " \t\r";

void add_drop_ins(const Tree& tree, const std::string& directory, Unit& unit) {
    for (const std::string& name : tree.names(directory)) {
        if (name.ends_with(".conf")) unit.drop_ins.emplace(name, concat(directory, "/", name));
    }
}

}  // namespace

std::map<std::string, Unit> find_units(const Tree& tree) {
    std::map<std::string, Unit> units;
    Unit every_service;
    for (const char* directory : unit_path) {
        for (const std::string& name : tree.names(directory)) {
            const std::string path = concat(directory, "/", name);
            if (name == "service.d") add_drop_ins(tree, path, every_service);
            if (name.ends_with(".service.d")) {
                add_drop_ins(tree, path, units[name.substr(0, name.size() - 2)]);
            }
            if (name.ends_with(".service") && units[name].file.empty()) units[name].file = path;
        }
    }
    for (auto& [name, unit] : units) {
        unit.drop_ins.insert(every_service.drop_ins.begin(), every_service.drop_ins.end());
    }
    return units;
}

std::vector<UnitSetting> read_settings(const Tree& tree, const std::string& file) {
    std::vector<UnitSetting> settings;
    const std::string text = tree.text(file);
    std::string joined;
    for (std::string_view rest = text; !rest.empty() || !joined.empty();) {
        const std::string_view line = trimmed(take_until(rest, '\n'), blanks);
        if (line.starts_with('#') || line.starts_with(';')) continue;
        joined += line;
        if (line.ends_with('\\')) {
            joined.back() = ' ';
            continue;
        }
        if (std::string_view value = joined; value.find('=') != std::string_view::npos) {
            const std::string_view key = trimmed(take_until(value, '='), blanks);
            settings.push_back({file, std::string(key), std::string(trimmed(value, blanks))});
        }
        joined.clear();
    }
    return settings;
}

std::vector<UnitSetting> effective_settings(const Tree& tree, const Unit& unit) {
    std::vector<UnitSetting> effective;
    // An empty file masks the unit, as a link to /dev/null does.
    if (!unit.file.empty()) {
        effective = read_settings(tree, unit.file);
        if (effective.empty()) return effective;
    }
    std::vector<UnitSetting> written = std::exchange(effective, {});
    for (const auto& [name, file] : unit.drop_ins) {
        for (UnitSetting& setting : read_settings(tree, file)) written.push_back(std::move(setting));
    }
    for (const UnitSetting& setting : written) {
        if (setting.value.empty()) {
            std::erase_if(effective, [&](const UnitSetting& earlier) { return earlier.key == setting.key; });
        } else {
            effective.push_back(setting);
        }
    }
    return effective;
}

}  // namespace crooked
