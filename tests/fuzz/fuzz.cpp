// This file holds the libFuzzer entry point that the fuzz targets share.

#include "fuzz.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    try {
        fuzz(crooked::text_of({data, size}));
    } catch (const crooked::Error&) {
        // A refusal is a right answer. Any other exception is a bug.
    }
    return 0;
}
