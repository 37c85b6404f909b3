#include "commands/draw.h"

#include "audit/origin.h"
#include "audit/watchdog.h"
#include "base/error.h"
#include "cli/journal.h"
#include "cli/output.h"
#include "commands/actions.h"

namespace crooked::tool {
namespace {

void draw(const Options& options, const Site& site, const StoreWriter& writer) {
    const Oracle oracle(site.libraries(), Randomness::draw());
    writer.make_current(oracle, describe_origin(site.libraries()));
    record_change(site, "randomness-drawn", {});
    report(options, concat("Drew R ", oracle.id(), " for ", site.store(), "."));
}

}  // namespace

void make_ready(const Options& options, const Site& site) {
    if (site.is_ready()) return;
    require_honest_sha512(site.libraries());
    create_store(site);
    const StoreWriter writer(site);
    if (site.is_ready()) return;  // another process was quicker
    draw(options, site, writer);
    if (!site.root().empty()) {
        warn("machines cloned from this image will share its R; run crooked-passwd --rotate on each");
    }
}

Exit initialise(const Options& options) {
    const Site site = options.site();
    if (site.is_ready()) {
        Store store(site);
        report(options, concat(site.store(), " already has R ", store.oracle(store.current_id()).id(), "."));
    }
    make_ready(options, site);
    return Exit::done;
}

Exit rotate(const Options& options) {
    const Site site = options.site();
    const Store must_exist(site);
    require_honest_sha512(site.libraries());
    const StoreWriter writer(site);
    draw(options, site, writer);
    for (const std::string& id : writer.drop_unused_randomness()) {
        report(options, concat("Dropped R ", id, ", which no record uses."));
    }
    report(options, "Each record moves to the new R at its next login.");
    return Exit::done;
}

}  // namespace crooked::tool
