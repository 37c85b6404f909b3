// This file compares the system store with its spare, and copies to each side what it lacks.

#include "change/spare.h"

#include <unistd.h>

#include <set>

#include "base/error.h"
#include "change/store_files.h"

namespace crooked {
namespace {

// A Shelf is the directory randomness/ of the store or of the spare. A missing one is empty.
class Shelf {
  public:
    explicit Shelf(const std::string& top) {
        if (const auto directory = Directory::open(top)) directory_ = directory->child("randomness");
    }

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

Protection protection_in_spare(const Site& site) {
    const auto top = Directory::open(spare_of(site));
    return top ? protection_by([&](std::string_view name) { return top->path(name); }) : Protection::off;
}

// Returns the spare's directory randomness/, after making it like the store's.
Directory make_spare(const Site& site, const Directory& model) {
    // An image or a scratch tree may not have these yet.
    for (const char* parent : {"/var", "/var/lib"}) {
        if (!path_exists(site.path(parent))) make_directory(site.path(parent), {geteuid(), getegid(), 0755});
    }
    const Ownership ownership = ownership_in(model, store_directory_mode);
    // A top directory that anyone may enter is the administrator's own, and may hold named stores.
    auto top = Directory::open(spare_of(site));
    if (!top || (top->status().st_mode & S_IXOTH) == 0) top = make_directory(spare_of(site), ownership);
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
    const Shelf store(site.store());
    const Shelf spare(spare_of(site));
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
    const Protection of_spare = protection_in_spare(site);
    if (of_store == of_spare) return work;
    if (of_store == Protection::off && !site.is_ready()) {
        work.protection_to_restore = of_spare;
    } else {
        work.protection_to_save = of_store;
    }
    return work;
}

SpareWork reconcile_with_spare(const Site& site, const StoreWriter& writer) {
    SpareWork work = compare_with_spare(site);
    const Directory& randomness = writer.store().randomness();
    if (!work.to_restore.empty()) copy_all(work.to_restore, Shelf(spare_of(site)), randomness);
    if (work.protection_to_restore) writer.set_protection(*work.protection_to_restore);
    if (work.saves()) copy_all(work.to_save, Shelf(site.store()), make_spare(site, randomness));
    if (work.protection_to_save) save_protection(site, *work.protection_to_save);
    return work;
}

void save_protection(const Site& site, Protection protection) {
    if (const auto top = Directory::open(spare_of(site))) {
        write_protection(*top, ownership_in(*top, store_file_mode), protection);
    }
}

}  // namespace crooked
