// This file maps user names to file names, and loads and validates a store's records and values of R.

#include "store/store.h"

#include <algorithm>
#include <climits>

#include "base/error.h"

namespace crooked {
namespace {

[[noreturn]] void lost(const Site& site, const std::string& path, std::string_view problem) {
    const std::string_view option = !site.is_system()     ? " with this --store"
                                    : site.root().empty() ? ""
                                                          : " with this --root";
    fail(Fault::damaged, path, problem, "; restore it from a backup, or run crooked-passwd --init", option,
         " and set any password that it names as lost");
}

Directory required(const Site& site, std::optional<Directory> directory, std::string_view below) {
    if (!directory) lost(site, concat(site.store(), below), " is missing");
    return std::move(*directory);
}

// Reverses file_name(). Returns nothing for a file that belongs to no user name, such as an editor's backup.
std::optional<std::string> name_in(const std::string& file) {
    std::string name;
    for (std::size_t i = 0; i < file.size(); ++i) {
        auto byte = static_cast<std::uint8_t>(file[i]);
        if (byte == '%' && from_hex(to_lower(file.substr(i + 1, 2)), {&byte, 1})) i += 2;
        name += static_cast<char>(byte);
    }
    if (!name_problem(name).empty() || file_name(name) != file) return std::nullopt;
    return name;
}

}  // namespace

std::string_view name_problem(std::string_view name) {
    const Bytes bytes = bytes_of(name);
    if (name.empty()) return "the user name is empty";
    if (name.size() > NAME_MAX || file_name(name).size() > NAME_MAX) {
        return "the user name is too long: the limit is 255 bytes, and one outside A-Za-z0-9_.@$- counts as "
               "three";
    }
    if (std::any_of(bytes.begin(), bytes.end(),
                    [](std::uint8_t byte) { return byte < ' ' || byte == 0x7f; })) {
        return "the user name holds a control character";
    }
    return {};
}

std::string file_name(std::string_view name) {
    constexpr std::string_view plain = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_.@$-";
    constexpr std::string_view digits = "0123456789ABCDEF";
    std::string file;
    for (const char c : name) {
        const auto byte = static_cast<std::uint8_t>(c);
        if (plain.find(c) == std::string_view::npos || (c == '.' && file.empty())) {
            file += {'%', digits[byte >> 4U], digits[byte & 15U]};
        } else {
            file += c;
        }
    }
    return file;
}

Store::Store(const Site& site)
    : site_(site),
      top_(required(site, Directory::open(site.store()), "")),
      randomness_(required(site, top_.child("randomness"), "/randomness")) {
    if (!site.is_system()) static_cast<void>(users());
}

const Directory& Store::users() const {
    return users_ ? *users_ : users_.emplace(required(site_, top_.child("users"), "/users"));
}

std::optional<Record> Store::read(std::string_view name) const {
    return read_from(users(), file_name(name));
}

std::optional<Record> Store::read_archived(std::string_view token) const {
    const auto archive = top_.child(archive_directory);
    return archive ? read_from(*archive, std::string(token)) : std::nullopt;
}

std::optional<Record> Store::read_from(const Directory& directory, const std::string& file) const {
    const auto text = directory.read(file, max_record_size);
    if (!text) return std::nullopt;
    Record record = parse_record(text->reveal(), directory.path(file));
    // Read as a named store, a system store would ignore the locks in shadow.
    if (record.account && !site_.is_system()) {
        fail(Fault::unsupported, directory.path(file),
             " belongs to a system account; use --root, not --store");
    }
    if (site_.is_system() && (!record.account || record.locked)) {
        fail(Fault::damaged, directory.path(file),
             " is damaged: it is a named store's record; set the password again");
    }
    return record;
}

std::vector<std::string> Store::names(std::size_t at_most) const {
    std::vector<std::string> names;
    for (const std::string& file : users().list(at_most)) {
        if (auto name = name_in(file)) names.push_back(std::move(*name));
    }
    return names;
}

std::string Store::current_id() const {
    const auto text = top_.read("current", max_record_size);
    const std::string_view line = text ? text->reveal() : "";
    if (!line.ends_with('\n') || !is_hex(line.substr(0, line.size() - 1), id_digits)) {
        lost(site_, top_.path("current"), " is missing or damaged");
    }
    return std::string(line.substr(0, id_digits));
}

const Oracle& Store::oracle(const std::string& id) {
    if (const auto loaded = oracles_.find(id); loaded != oracles_.end()) return loaded->second;
    const auto refuse = [&](std::string_view problem) { lost(site_, randomness_.path(id), problem); };
    const auto raw = randomness_.read(id, randomness_size);
    if (!raw) refuse(" is missing");
    if (raw->size() != randomness_size) refuse(" is damaged: R is cut short");
    Oracle oracle(site_.libraries(), Randomness(bytes_of(raw->reveal())));
    if (oracle.id() != id) refuse(" does not match its name: R is damaged, or SHA-512 is wrong");
    return oracles_.emplace(id, std::move(oracle)).first->second;
}

}  // namespace crooked
