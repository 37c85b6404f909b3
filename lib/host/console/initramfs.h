// This file inspects the initramfs images that dracut has already built, to learn which password their
// emergency shells take. It opens them with dracut's own lsinitrd.
#pragma once

#include <cstdint>

#include "host/console/tree.h"

namespace crooked {

struct Initramfs {
    enum class Prompt : std::uint8_t {
        unaffected,      // the image has no sulogin, or no password of root's
        unix_hash,       // the stock sulogin, with a Unix hash
        no_prompt,       // a marker without our prompt: the shell opens to anyone or to nobody
        current_record,  // our prompt, with the record that the host has
        earlier_record,  // our prompt, with a record or a lock that the host has changed since
        unknown,         // the image could not be read
    };

    std::string file;  // as this process opens it
    Prompt prompt = Prompt::unknown;
    // Builds the image again with the options that it was built with. It is empty if the image's kernel is
    // not known, and for a system tree, since a host-only image must be built on its own host.
    std::vector<std::string> rebuild;
};

// Takes about a second for each image. Finds none on a host without dracut.
std::vector<Initramfs> inspect_initramfs_images(const Site& site);

}  // namespace crooked
