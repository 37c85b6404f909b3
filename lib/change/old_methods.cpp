// This file lists how many bytes of a password each crypt(3) method reads, and which methods mishandle bytes
// outside ASCII.

#include "change/old_methods.h"

#include <algorithm>

namespace crooked {
namespace {

struct Reach {
    std::size_t bytes = SIZE_MAX;  // the method ignores whatever follows these
    bool only_ascii = false;       // it drops or mishandles the eighth bit of a byte
};

Reach reach_of(std::string_view setting) {
    constexpr std::size_t des_setting = 2;
    // In $2x$, a byte with its eighth bit set wipes out up to three bytes before it.
    if (setting.starts_with("$2x$")) return {72, true};
    if (setting.starts_with("$2")) return {72, false};
    if (setting.starts_with("$3$")) return {128, false};  // NT, in all but the later releases of libxcrypt
    if (setting.starts_with('$')) return {};
    if (setting.starts_with('_')) return {SIZE_MAX, true};     // bsdicrypt
    return {setting.size() == des_setting ? 8U : 128U, true};  // descrypt or bigcrypt
}

}  // namespace

bool compares_whole_password(std::string_view setting, const Secret& typed) {
    const Reach reach = reach_of(setting);
    const auto is_ascii = [](std::uint8_t byte) { return byte < 0x80; };
    // A password that fills the method's reach exactly may be only the beginning of the real one.
    return typed.size() < reach.bytes &&
           (!reach.only_ascii || std::ranges::all_of(bytes_of(typed.reveal()), is_ascii));
}

}  // namespace crooked
