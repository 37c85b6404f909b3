// This fuzz target checks that any record which the parser accepts is unchanged after it has been formatted
// and parsed again.

#include "store/record.h"

#include "fuzz.h"

using namespace crooked;

void fuzz(std::string_view input) {
    const Record record = parse_record(input, "input");
    must_hold(input.find("digest=" + to_hex(record.digest) + "\n") != std::string_view::npos);
    try {
        must_hold(parse_record(format_record(record), "output") == record);
    } catch (const Error&) {
        std::abort();
    }
}
