// This fuzz target reads its input as the files that decide whether the rescue console is safe: units, a
// drop-in, an environment file, the kernel's command line, an inittab and dracut's settings.

#include "host/console/console.h"
#include "scratch_tree.h"

using namespace crooked;

void fuzz(std::string_view input) {
    static const ScratchTree tree;
    for (const char* path :
         {"/usr/lib/dracut/dracut-functions.sh", "/usr/lib/dracut/dracut.conf.d/zzzz-crooked.conf",
          "/usr/lib/dracut/modules.d/99crooked/module-setup.sh"}) {
        tree.write(path, "#\n");
    }
    // A form feed starts the next file.
    for (const char* path :
         {"/usr/lib/systemd/system/rescue.service", "/etc/systemd/system/rescue.service.d/~last.conf",
          "/etc/systemd/system/other.service", "/etc/environment", "/etc/kernel/cmdline", "/etc/inittab",
          "/etc/dracut.conf"}) {
        tree.write(path, take_until(input, '\f'));
    }
    const Site site = tree.site();
    const Console console = inspect_console(site);
    // The tree has no drop-in of ours, so nothing in these files may let a login give root a marker.
    must_hold(console.drop_ins == DropIns::missing || console.drop_ins == DropIns::overridden);
    must_hold(!marker_obstacle(site, Writer::login).empty());
    for (const Forcing& forcing : console.forcings) {
        must_hold(forcing.cure == Forcing::Cure::drop_ins || !console.obstacle.empty());
    }
}
