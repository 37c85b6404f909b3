// This file reads sudoers, group and passwd to estimate which accounts can become root.

#include "commands/whole_host/root_access.h"

#include <algorithm>
#include <functional>

#include "base/file.h"
#include "host/tree_files.h"

namespace crooked::tool {
namespace {

// A set holds user names, and group names with a '%' in front, as in sudoers.
using Principals = std::set<std::string, std::less<>>;

std::vector<std::string> lines_of(const std::string& path) {
    return split(SystemFile(path).read(max_account_file_size).reveal(), '\n');
}

std::vector<std::string> sudoers_files(const Site& site) {
    std::vector<std::string> files{site.etc("sudoers")};
    for (const std::string& name : names_in_tree(site, "/etc/sudoers.d")) {
        const std::string path = "/etc/sudoers.d/" + name;
        const bool is_skipped = name.find('.') != std::string::npos || name.ends_with('~');
        if (!is_skipped && S_ISREG(mode_in_tree(site, path))) files.push_back(site.path(path));
    }
    return files;
}

// `rule` is the part of a sudoers line that follows the user's name.
bool allows_everything(std::string_view rule) {
    std::string packed(rule);
    std::erase_if(packed, [](char c) { return c == ' ' || c == '\t'; });
    std::string_view rest = packed;
    const auto take = [&](std::string_view start) {
        const bool found = rest.starts_with(start);
        if (found) rest.remove_prefix(start.size());
        return found;
    };
    if (!take("ALL=")) return false;
    for (const std::string_view harmless : {"(ALL)", "(ALL:ALL)", "(root)", "NOPASSWD:"}) take(harmless);
    return rest == "ALL";
}

void add_members(const Site& site, Principals& names) {
    Principals gids;
    for (const std::string& line : lines_of(site.etc("group"))) {
        if (!names.contains(concat("%", column_of(line, 0)))) continue;
        gids.emplace(column_of(line, 2));
        for (std::string_view list = column_of(line, 3); !list.empty();) names.emplace(take_until(list, ','));
    }
    for (const std::string& line : lines_of(site.etc("passwd"))) {
        if (gids.contains(column_of(line, 3))) names.emplace(column_of(line, 0));
    }
}

}  // namespace

RootAccess::RootAccess(const Site& site) : possible_{"%sudo", "%wheel", "%admin"} {
    const bool has_sudo = path_exists(site.entry("/usr/bin/sudo"));
    bool asks_for_anothers_password = false;
    for (const std::string& file : sudoers_files(site)) {
        for (const std::string& line : lines_of(file)) {
            std::string text(line.substr(0, line.find('#')));
            std::string_view rule = text;
            const std::string_view who = take_word(rule);
            if (who.starts_with("Defaults")) {
                for (const char* option : {"rootpw", "targetpw", "runaspw"}) {
                    if (mentions(rule, option)) asks_for_anothers_password = true;
                }
                continue;
            }
            if (has_sudo && allows_everything(rule)) certain_.emplace(who);
            // Any word may be a name: in a list of users, or in an alias.
            std::ranges::replace_if(
                text, [](char c) { return c == ',' || c == '='; }, ' ');
            for (std::string_view rest = text; !rest.empty();) possible_.emplace(take_word(rest));
        }
    }
    if (asks_for_anothers_password) certain_.clear();
    add_members(site, possible_);
    add_members(site, certain_);
    for (const std::string& line : lines_of(site.etc("passwd"))) {
        const std::string_view shell = column_of(line, 6);
        if (shell.ends_with("/nologin") || shell.ends_with("/false")) {
            without_shell_.emplace(column_of(line, 0));
        }
    }
}

bool RootAccess::is_possible_for(const Account& account) const {
    return account.uid == 0 || possible_.contains(account.name);
}

bool RootAccess::is_certain_for(const Account& account) const {
    return (account.uid == 0 || certain_.contains(account.name)) && !without_shell_.contains(account.name);
}

}  // namespace crooked::tool
