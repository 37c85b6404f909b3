// This is the specification that the watchdog holds the libraries to. No login uses it, and it makes no
// digest that is stored, so it is written to be compared with the standard and does not wipe its input.
#pragma once

#include "hash/construction.h"

namespace crooked::tool {

Block plain_sha512(Bytes message);

}  // namespace crooked::tool
