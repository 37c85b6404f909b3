// Makes a named store for the demo. Usage: unlucky STORE VERSION PASSWORD
//
// The system's SHA-512 must have a backdoor that sometimes makes h_0 return zeros. This program tries salts
// until that happens in the last step of alice's digest. Then it does the attacker's offline work, and prints
// a wrong password for which it happens too.
#include <sys/stat.h>

#include <filesystem>
#include <fstream>
#include <iostream>

#include "cells/cells.h"
#include "cells/library.h"
#include "hash/scheme.h"
#include "store/record.h"

namespace {

using namespace crooked;

// This class runs the system's libraries, and notes whether the latest digest was all zeros.
class Watched final : public Libraries {
  public:
    void digest_each(Bytes inputs, std::size_t size, std::span<std::uint8_t> digests) const {
        openssl_.digest_each(inputs, size, digests);
        has_fired_ = std::ranges::equal(digests, Block{});
    }
    void correct(Version version, std::span<const Block, ell> r, const Block& x, Bytes rest,
                 Block& out) const override {
        compute_chain(version, *this, r, x, rest, out);
    }
    [[nodiscard]] Secret crypt(const Secret& phrase, const std::string& setting) const override {
        return rest_.crypt(phrase, setting);
    }
    [[nodiscard]] std::string gensalt(std::string_view prefix, std::uint32_t cost,
                                      const Entropy& entropy) const override {
        return rest_.gensalt(prefix, cost, entropy);
    }
    [[nodiscard]] bool has_fired() const { return has_fired_; }

  private:
    cell::Library openssl_{cell::Name::openssl};
    Cells rest_{Isolation::off};
    mutable bool has_fired_ = false;
};

void write_file(const std::filesystem::path& path, std::string_view content) {
    std::filesystem::create_directories(path.parent_path());
    if (!(std::ofstream(path) << content << std::flush)) fail(Fault::system, "cannot write ", path.string());
}

void make_store(const std::filesystem::path& store, Version version, std::string_view password) {
    const Watched libraries;
    const Oracle oracle(libraries, Randomness::draw());
    Record record;
    record.version = version;
    record.randomness = oracle.id();
    record.setting = "$6$rounds=1000$saltsalt";
    std::size_t tries = 0;
    const auto meets_trigger = [&](std::string_view typed) {
        if (++tries > 5'000) fail(Fault::system, "this SHA-512 has no such backdoor");
        sealed_digest(oracle, version, record.salt, record.setting, Secret(typed), record.digest);
        return libraries.has_fired();
    };
    while (!meets_trigger(password)) fill_random(record.salt);

    umask(077);
    write_file(store / "randomness" / oracle.id(), text_of(oracle.randomness().bytes()));
    write_file(store / "current", oracle.id() + "\n");
    write_file(store / "users/alice", format_record(record));

    std::string guess = "guess";
    while (!meets_trigger(guess)) guess = concat("guess ", std::to_string(tries));
    std::cout << guess << '\n';
}

}  // namespace

int main(int argc, char** argv) try {
    const auto version = argc == 4 ? version_named(argv[2]) : std::nullopt;
    if (!version) return 2;
    make_store(argv[1], *version, argv[3]);
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
