// The input is a cell's packet, of which the caller keeps what it has room for.
#include <algorithm>

#include "cells/reply.h"
#include "fuzz.h"

using namespace crooked;

void fuzz(std::string_view input) {
    cell::Received reply;
    reply.size = input.size();
    input.copy(reinterpret_cast<char*>(reply.bytes->data()), reply.bytes->size());
    for (const std::size_t size : {hash_size, sizeof(cell::Reply), sizeof(cell::Reply) + 1}) {
        try {
            must_hold(text_of(reply.within(size, size)) == input && input.size() == size);
        } catch (const Error& error) {
            must_hold(error.fault() == Fault::system && (input.size() != size || size > sizeof(cell::Reply)));
        }
    }
    // crypt's text goes on to be hashed, and gensalt's to be judged and stored.
    const std::string_view text = reply.text(max_hash_size);
    must_hold(text == input && std::strlen(std::string(text).c_str()) == text.size());
    must_hold(work_of(text) >= 0 && setting_of(text).size() <= max_hash_size);
    must_hold(!is_setting(text) || text.find_first_of(":\n") == std::string_view::npos);
}
