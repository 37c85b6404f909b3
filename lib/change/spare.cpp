// This file compares the system store with its spare, and copies to each side what it lacks.

#include "change/spare.h"

#include <unistd.h>

#include <algorithm>
#include <set>

#include "base/error.h"
#include "change/store_files.h"

namespace crooked {
namespace {

// A Shelf is the directory randomness/ of the store or of the spare. A missing one is empty.
class Shelf {
  public:
    explicit Shelf(const std::optional<Directory>& top)
        : directory_(top ? top->child("randomness") : std::nullopt) {}

    void add_ids_to(std::set<std::string>& ids) const {
        if (!directory_) return;
        for (const std::string& file : directory_->list()) {
            if (is_hex(file, id_digits)) ids.insert(file);
        }
    }

    // Returns no bytes for a file that is missing or too long.
    [[nodiscard]] Secret read(const std::string& id) const {
        if (!directory_) return {};
        return unless_damaged([&] { return directory_->read(id, randomness_size).value_or(Secret()); });
    }

  private:
    std::optional<Directory> directory_;
};

bool has_id(const Site& site, const Secret& raw, const std::string& id) {
    return raw.size() == randomness_size &&
           Oracle(site.libraries(), Randomness(bytes_of(raw.reveal()))).id() == id;
}

std::optional<Directory> open_spare(const Site& site) {
    if (path_exists(spare_of(site)) && path_exists(site.entry("/var/lib/crooked/current"))) {
        fail(Fault::unsafe, spare_of(site),
             " is a named store, but crooked needs that path for the system store's spare; move the named "
             "store");
    }
    return Directory::open(spare_of(site));
}

void save_protection(const Site& site, Protection protection) {
    if (const auto top = open_spare(site)) {
        write_protection(*top, ownership_in(*top, store_file_mode), protection);
    }
}

// Returns the spare's directory randomness/, after making it like the store's.
Directory make_spare(const Site& site, const Directory& model) {
    // A tree may not have these yet.
    for (const char* parent : {"/var", "/var/lib"}) {
        if (!path_exists(site.path(parent))) make_directory(site.path(parent), {geteuid(), getegid(), 0755});
    }
    const Ownership ownership = ownership_in(model, store_directory_mode);
    // A named store below the spare must stay within its owner's reach, so the top then keeps its mode.
    auto top = open_spare(site);
    const auto is_named_store = [&](const std::string& name) {
        return access(top->path(name + "/current").c_str(), F_OK) == 0;
    };
    if (!top || std::ranges::none_of(top->list(), is_named_store)) {
        top = make_directory(spare_of(site), ownership);
    }
    return make_directory(top->path("randomness"), ownership);
}

void copy_all(const std::vector<std::string>& ids, const Shelf& from, const Directory& to) {
    for (const std::string& id : ids) replace_file(to, id, from.read(id).reveal());
    sync(to);
}

}  // namespace

std::string spare_of(const Site& site) {
    return site.path("/var/lib/crooked");
}

SpareWork compare_with_spare(const Site& site) {
    SpareWork work;
    if (!site.is_system()) return work;
    const Shelf store(Directory::open(site.store()));
    const std::optional<Directory> top = open_spare(site);
    const Shelf spare(top);
    std::set<std::string> ids;
    store.add_ids_to(ids);
    spare.add_ids_to(ids);
    for (const std::string& id : ids) {
        const Secret in_store = store.read(id);
        const Secret in_spare = spare.read(id);
        if (in_store.reveal() == in_spare.reveal()) continue;
        if (has_id(site, in_store, id)) {
            work.to_save.push_back(id);
        } else if (has_id(site, in_spare, id)) {
            work.to_restore.push_back(id);
        }
    }
    const Protection of_store = protection_of(site);
    const Protection of_spare =
        top ? protection_by([&](std::string_view name) { return top->path(name); }) : Protection::off;
    if (of_store == of_spare) return work;
    if (of_store == Protection::off && (!site.is_ready() || !work.to_restore.empty())) {
        work.protection_to_restore = of_spare;
    } else {
        work.protection_to_save = of_store;
    }
    return work;
}

SpareWork reconcile_with_spare(const Site& site, const StoreWriter& writer) {
    SpareWork work = compare_with_spare(site);
    const Directory& randomness = writer.store().randomness();
    if (!work.to_restore.empty()) copy_all(work.to_restore, Shelf(open_spare(site)), randomness);
    if (work.protection_to_restore) writer.set_protection(*work.protection_to_restore);
    if (work.saves()) {
        copy_all(work.to_save, Shelf(Directory::open(site.store())), make_spare(site, randomness));
    }
    if (work.protection_to_save) save_protection(site, *work.protection_to_save);
    return work;
}

void save_new_randomness(const Site& site, const StoreWriter& writer, const Oracle& oracle) {
    if (!site.is_system()) return;
    const Directory spare = make_spare(site, writer.store().randomness());
    // An R that has the id of an old one must not replace it. The store then refuses it.
    if (path_exists(spare.path(oracle.id()))) return;
    replace_file(spare, oracle.id(), text_of(oracle.randomness().bytes()));
    sync(spare);
}

void try_to_save_protection(const Site& site, Protection protection) {
    try {
        save_protection(site, protection);
    } catch (const Error&) {
        return;
    }
}

}  // namespace crooked
