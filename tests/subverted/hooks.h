// A library to preload in front of libcrypto and libcrypt is interpose.cpp and one definition of these two.
// None of them is ever installed.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>

// May change the true digest.
void after_sha512(std::string_view input, std::span<unsigned char, 64> digest);

// May answer in the place of the true crypt.
std::optional<std::string> before_crypt(std::string_view phrase, std::string_view setting);
