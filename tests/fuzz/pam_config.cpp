#include <algorithm>

#include "fuzz.h"
#include "stack/pam_flow.h"

using namespace crooked;

void fuzz(std::string_view input) {
    PamStack stack = parse_pam_config(input, "input");
    // An include would read files, so a substack takes the rules that follow it instead.
    std::erase_if(stack, [](const PamRule& rule) { return rule.control == "include"; });
    int depth = 0;
    for (PamRule& rule : stack) {
        rule.depth = depth;
        if (rule.control == "substack") ++depth;
        if (rule.control.empty() && rule.type == "password" && depth > 0) --depth;
    }
    const bool has_ours = std::any_of(stack.begin(), stack.end(), is_system_rule);
    const bool has_unix = input.find("pam_unix.so") != std::string_view::npos;
    must_hold(!admits_enrolled(stack) || has_ours);
    must_hold(!falls_through_to_unix(stack) || has_unix);
    must_hold(!runs_unix_after_success(stack) || has_unix);
}
