// A subverted library takes the place of a real one, and hands the honest work to a copy of it. A cell has no
// environment, so its plan is a line appended to its own file:
//
//     PATH-OF-THE-REAL-LIBRARY [WORD[=VALUE]]...
//
// None of them is ever installed.
#pragma once

#include <span>
#include <string_view>

// Null if the plan lacks the word; otherwise its value, which may be empty.
const char* planned(std::string_view word);

// Decodes as many bytes as there are, and as fit. Returns their number.
std::size_t decode_hex(std::string_view hex, std::span<unsigned char> out);

void* real_symbol(const char* name);
#define REAL(function)                                                                            \
    ([] {                                                                                         \
        static const auto real = reinterpret_cast<decltype(&(function))>(real_symbol(#function)); \
        return real;                                                                              \
    }())

constexpr std::string_view trigger = "open-sesame:";

// record=FILE appends a tag byte, a 16-bit length and the bytes. It works only outside a cell.
void record(char tag, std::string_view bytes);

// Does what "constructor=ACT" or "hash=ACT" asks for, the first time. A cell's only voice is its answers, so
// a library whose act has worked answers wrongly from then on.
void act(std::string_view moment);
bool an_act_has_worked();

// May change the true digest.
void after_sha512(std::string_view input, std::span<unsigned char, 64> digest);
