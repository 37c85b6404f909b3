// This file finds those who depend on shadow without checking a password against it on this host: the clients
// of a NIS master, and daemons that were given the right to read shadow so that pam_unix works for them.
#include <endian.h>
#include <grp.h>
#include <linux/posix_acl.h>
#include <linux/posix_acl_xattr.h>
#include <pwd.h>
#include <sys/xattr.h>

#include <algorithm>
#include <set>

#include "audit/readers/shadow_reader.h"
#include "base/account_files.h"
#include "change/store_writer.h"

namespace crooked::tool {
namespace {

// Returns the users and groups who may read a file, apart from its owner, as setfacl names them: "u:113".
std::set<std::string> readers_of(const std::string& path) {
    struct stat status {};
    // With an ACL, the mode's bits for the group are the mask, which limits every entry.
    if (stat(path.c_str(), &status) != 0 || (status.st_mode & S_IRGRP) == 0) return {};
    struct {
        posix_acl_xattr_header header;
        std::array<posix_acl_xattr_entry, 500> entries;
    } acl{};
    const std::string group = "g:" + std::to_string(status.st_gid);
    if (getxattr(path.c_str(), "system.posix_acl_access", &acl, sizeof acl) <= 0) return {group};
    std::set<std::string> readers;
    for (const posix_acl_xattr_entry& entry : acl.entries) {
        if ((le16toh(entry.e_perm) & ACL_READ) == 0) continue;
        const std::string id = std::to_string(le32toh(entry.e_id));
        if (le16toh(entry.e_tag) == ACL_USER) readers.insert("u:" + id);
        if (le16toh(entry.e_tag) == ACL_GROUP) readers.insert("g:" + id);
        if (le16toh(entry.e_tag) == ACL_GROUP_OBJ) readers.insert(group);
    }
    return readers;
}

// Returns true if the gid names a local group, or is the primary group of a local account.
bool is_gid_in_use(const Site& site, gid_t gid) {
    const auto is_in = [&](std::string_view file, auto parse, auto column) {
        const auto has_gid = [&](std::string_view line) {
            const auto row = numbers_on(line, parse);
            return row && (*row).*column == gid;
        };
        return SystemFile(site.etc(file)).first_line(has_gid).size() > 0;
    };
    return is_in("group", fgetgrent_r, &group::gr_gid) || is_in("passwd", fgetpwent_r, &passwd::pw_gid);
}

}  // namespace

std::vector<std::string> readers_without_store(const Site& site) {
    std::set<std::string> readers = readers_of(site.etc("shadow"));
    for (const std::string& reader : readers_of(site.in_store("randomness"))) readers.erase(reader);
    // The store is made for the group shadow, and the audit of modes reports one that has lost it.
    for (const gid_t group : {gid_t{0}, shadow_group(site).value_or(0)}) {
        readers.erase("g:" + std::to_string(group));
    }
    readers.erase("u:0");
    // shadow keeps its gid when the group is deleted, and then nobody can read it by that gid.
    if (struct stat shadow{}; stat(site.etc("shadow").c_str(), &shadow) == 0) {
        const std::string owner = "g:" + std::to_string(shadow.st_gid);
        if (readers.contains(owner) && !is_gid_in_use(site, shadow.st_gid)) readers.erase(owner);
    }
    return {readers.begin(), readers.end()};
}

void find_nis_master(const Tree& tree, ShadowReaders& found) {
    constexpr const char* makefile = "/var/yp/Makefile";
    if (!tree.has_file("/usr/sbin/ypserv") || !tree.has_file(makefile)) return;
    std::string role;
    for (const ConfigLine& line : read_config(tree, "/etc/default/nis")) {
        if (line.key == "nisserver") role = line.value();
    }
    const auto has_map = [&](const std::string& domain) {
        return tree.has_file(concat("/var/yp/", domain, "/passwd.byname"));
    };
    // ypinit -m leaves the file ypservers. A slave has maps too, but does not build them.
    const bool is_master = role == "master" || tree.has_file("/var/yp/ypservers") ||
                           (role != "slave" && std::ranges::any_of(tree.names("/var/yp"), has_map));
    std::string source = "/etc";
    for (const ConfigLine& line : read_config(tree, makefile)) {
        if (line.key == "yppwddir" && line.words.size() > 1) source = line.words[1];
    }
    if (!is_master || tree.real(source) != tree.real("/etc")) return;
    found.push_back(
        {"ypserv", makefile, "it builds this NIS master's maps from /etc/shadow",
         "Keep the domain's accounts in files of their own, and name their folder as YPPWDDIR.",
         ShadowReader::Serves::anyone,
         "gives its clients crooked's records in place of hashes, and they refuse those accounts"});
}

}  // namespace crooked::tool
