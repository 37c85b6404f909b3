// This file finds the initramfs images on the boot partitions, and reads root's shadow line and record from
// each with lsinitrd.

#include "host/console/initramfs.h"

#include <set>

#include "base/error.h"
#include "host/console/dracut.h"
#include "host/console/run_program.h"
#include "login/snapshot.h"
#include "store/record_field.h"

namespace crooked {
namespace {

using Prompt = Initramfs::Prompt;

struct Candidate {
    std::string path;
    std::string kernel;  // its version, as far as the path tells
};

// Debian names an image initrd.img-VERSION, and Fedora initramfs-VERSION.img.
void add_images_in_boot(const Tree& tree, std::vector<Candidate>& found) {
    for (const std::string& name : tree.names("/boot")) {
        if (!name.starts_with("initrd") && !name.starts_with("initramfs")) continue;
        std::string_view kernel = name;
        take_until(kernel, '-');
        if (kernel.ends_with(".img")) kernel.remove_suffix(4);
        found.push_back({"/boot/" + name, std::string(kernel)});
    }
}

// kernel-install(8) writes TOKEN/VERSION/initrd, or a unified kernel image, on the boot partition.
void add_boot_loader_entries(const Tree& tree, const std::string& top, std::vector<Candidate>& found) {
    for (const char* token_file : {"/etc/kernel/entry-token", "/etc/machine-id"}) {
        const std::string text = tree.text(token_file);
        const std::string token = text.substr(0, text.find('\n'));
        if (token.empty()) continue;
        for (const std::string& kernel : tree.names(concat(top, "/", token))) {
            const std::string directory = concat(top, "/", token, "/", kernel);
            for (const std::string& name : tree.names(directory)) {
                if (name.starts_with("initrd")) found.push_back({concat(directory, "/", name), kernel});
            }
        }
    }
    for (const std::string& name : tree.names(top + "/EFI/Linux")) {
        if (name.ends_with(".efi")) found.push_back({concat(top, "/EFI/Linux/", name), {}});
    }
}

// A file that the image lacks reads as empty. This machine's lsinitrd serves for a system tree too.
std::optional<std::string> file_in(const std::string& image, const std::string& name) {
    return output_of({"/usr/bin/lsinitrd", "--file", name, image.starts_with('/') ? image : "./" + image});
}

// An image may have several lines for root. Only the host's, which dracut appends, can hold a password.
std::string roots_field(std::string_view shadow) {
    std::string field;
    for (const std::string& line : split(shadow, '\n')) {
        if (column_of(line, 0) == "root") field = column_of(line, 1);
    }
    return field;
}

// Returns root's record if the image has what our prompt needs to check it. That is the record's R, and for a
// bare marker also the record's file. The image has been read once, so a failure is taken for a missing file.
std::optional<Record> usable_record_in(const std::string& image, const Field& field) {
    const auto in_store = [&](const std::string& name) {
        return file_in(image, "etc/crooked/" + name).value_or("");
    };
    try {
        Record record =
            field.is_bare_marker() ? parse_record(in_store("users/root"), image) : parse_field(field, "root");
        if (!in_store("randomness/" + record.randomness).empty()) return record;
    } catch (const Error&) {
        return std::nullopt;
    }
    return std::nullopt;
}

// Records are compared and not fields, because a record stays the same when it moves from a file into shadow.
bool host_has(const Site& site, const Record& record, const Field& field) {
    try {
        const Entry entry = Snapshot(site, "root").find("root");
        return entry.record == record && entry.locked == !field.lock.empty();
    } catch (const Error&) {
        return false;  // the audit of accounts reports this
    }
}

Prompt prompt_in(const Site& site, const std::string& image) {
    const auto shadow = file_in(image, "etc/shadow");
    if (!shadow) return Prompt::unknown;
    const std::string text = roots_field(*shadow);
    const Field field(text);
    if (field.is_hash()) return Prompt::unix_hash;
    if (!field.is_marker()) return Prompt::unaffected;

    if (const auto record = usable_record_in(image, field)) {
        return host_has(site, *record, field) ? Prompt::current_record : Prompt::earlier_record;
    }
    for (const char* name : {"usr/sbin/sulogin", "usr/bin/sulogin", "sbin/sulogin"}) {
        if (!file_in(image, name).value_or("").empty()) return Prompt::no_prompt;
    }
    return Prompt::unaffected;
}

std::vector<std::string> rebuild_command(const Tree& tree, const Candidate& image) {
    if (!tree.is_running_host() || image.kernel.empty() ||
        tree.names("/lib/modules/" + image.kernel).empty()) {
        return {};
    }
    return {"/usr/bin/dracut", "--force", "--kver", image.kernel, "--rebuild", image.path};
}

}  // namespace

std::vector<Initramfs> inspect_initramfs_images(const Site& site) {
    const Tree tree(site);
    std::vector<Initramfs> images;
    if (!site.is_system() || !has_dracut(tree)) return images;

    std::vector<Candidate> candidates;
    for (const std::string top : {"/boot", "/efi", "/boot/efi"}) {
        try {
            if (top == "/boot") add_images_in_boot(tree, candidates);
            add_boot_loader_entries(tree, top, candidates);
        } catch (const Error&) {
            images.push_back({tree.shown(top), Prompt::unknown, {}});
        }
    }
    // A link such as /boot/initrd.img sorts before its target, whose name has the kernel's version.
    std::set<std::string> seen;
    std::vector<Candidate> distinct;
    for (auto it = candidates.rbegin(); it != candidates.rend(); ++it) {
        if (tree.has_file(it->path) && seen.insert(tree.real(it->path)).second) distinct.push_back(*it);
    }
    for (const Candidate& image : distinct) {
        images.push_back(
            {tree.shown(image.path), prompt_in(site, tree.real(image.path)), rebuild_command(tree, image)});
    }
    return images;
}

}  // namespace crooked
