// The input is a password field. A record that the parser accepts must be the whole of the field, so that it
// formats to the same text, and must no longer parse once its end has been cut off.

#include "fuzz.h"
#include "store/record_field.h"

using namespace crooked;

void fuzz(std::string_view input) {
    const Field field(input);
    if (!field.is_marker()) return;
    static_cast<void>(field.token());
    const Record record = parse_field(field, "ann");
    must_hold(!field.is_bare_marker() && format_field(record) == field.body);
    must_hold(field.body.find_first_of(":\n") == std::string_view::npos);
    parse_field(Field(input.substr(0, input.size() - 1)), "ann");
    std::abort();
}
