// This fuzz target parses its input as PAM files, by Debian's rules and by upstream's, and checks that the
// analysis of the stack is consistent with the modules in it.

#include <algorithm>

#include "fuzz.h"
#include "host/stack/pam_flow.h"

using namespace crooked;

namespace {

// A form feed starts the next file: the service "a", then "b", "c" and "d" for it to include.
void read_as(Lineage lineage, Release release, std::string_view input) {
    PamFiles files(Site::system(), {"", lineage, release, {}});
    std::string_view rest = input;
    for (const char* name : {"a", "b", "c", "d"}) {
        files.suppose(concat("/etc/pam.d/", name), std::string(take_until(rest, '\f')));
    }
    const PamStack stack = files.read("a").rules[Group::auth];
    const bool has_ours = std::any_of(stack.begin(), stack.end(), is_system_rule);
    const bool has_unix = std::any_of(stack.begin(), stack.end(), is_unix_rule);
    must_hold(!admits_enrolled(stack) || has_ours);
    must_hold(!falls_through_to_unix(stack) || has_unix);
    must_hold(!runs_unix_after_success(stack) || has_unix);
    const Differences differences = compare_with_unix(stack);
    must_hold(has_ours || has_unix ||
              (differences.skipped == nullptr && differences.added == nullptr && !differences.refuses));
}

}  // namespace

void fuzz(std::string_view input) {
    // An include must not lead to this machine's files.
    std::string text(input);
    std::replace(text.begin(), text.end(), '/', '_');
    read_as(Lineage::debian, Release::before_1_6, text);
    read_as(Lineage::upstream, Release::since_1_6, text);
}
