// This file installs or removes the rescue console's drop-ins according to root's password field, and
// rebuilds any initramfs whose emergency shell may open without a password.

#include "sync.h"

#include <unistd.h>

#include <cstdio>
#include <exception>
#include <filesystem>

#include "base/error.h"
#include "host/console/dracut.h"
#include "host/console/initramfs.h"
#include "host/console/run_program.h"

namespace crooked::rescue {
namespace {

// In a chroot, dracut would fit a host-only image to the devices of the wrong system.
bool is_booted(const Site& site) {
    std::error_code failure;
    return site.root().empty() && std::filesystem::equivalent("/", "/proc/1/root", failure);
}

// Release 0.2.0 had no dracut module, so an image that was built under it may open without a password.
void close_open_images(const Site& site) {
    std::string still_open;
    for (const Initramfs& image : inspect_initramfs_images(site)) {
        if (image.prompt != Initramfs::Prompt::no_prompt) continue;
        if (!image.rebuild.empty() && is_booted(site) && !find_dracut_obstacle(Tree(site))) {
            dprintf(STDOUT_FILENO,
                    "crooked: building %s again, so that its emergency shell asks for a password.\n",
                    log_text(image.file).c_str());
            if (output_of(image.rebuild)) continue;
        }
        still_open += concat(still_open.empty() ? "" : ", ", image.file);
    }
    if (still_open.empty()) return;
    fail(Fault::refused, "the emergency shell of ", still_open,
         " may open without a password; crooked-passwd --check says what to do");
}

}  // namespace

void sync_prompts(const Site& site, Package package) {
    std::exception_ptr failure;
    try {
        sync_drop_ins(site, package);
    } catch (const std::exception&) {
        failure = std::current_exception();
    }
    try {
        close_open_images(site);
    } catch (const Error&) {
        if (!failure) throw;
    }
    if (failure) std::rethrow_exception(failure);
}

}  // namespace crooked::rescue
