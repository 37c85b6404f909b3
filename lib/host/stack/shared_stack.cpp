// This file checks that the shared PAM stack lets enrolled accounts in, which must hold before a Unix hash is
// retired.
#include <algorithm>

#include "base/error.h"
#include "host/stack/module_loading.h"
#include "host/stack/pam_flow.h"
#include "host/stack/worker_check.h"

namespace crooked {
namespace {

StackProblem problem_of(PamFiles& files, const std::string& name) {
    PamService service = files.start(name);
    const PamStack& stack = service.rules[Group::auth];
    if (service.file.empty()) return {concat("there is no shared PAM stack ", name)};
    if (service.fatal) return {concat("libpam cannot read ", files.site().root(), service.fatal->file)};
    if (std::ranges::none_of(stack, is_system_rule)) {
        return {concat(name, " does not run pam_crooked")};
    }
    const bool has_unix = std::ranges::any_of(stack, is_unix_rule);
    if (!admits_enrolled(stack) || (has_unix && locks_out_enrolled(stack))) {
        return {concat(name, " refuses enrolled accounts")};
    }
    for (const PamRule& rule : stack) {
        if (!is_system_rule(rule)) continue;
        if (argument(rule, "use_first_pass") && !follows_prompt(stack, rule)) {
            return {concat(name, " never asks an enrolled account for its password")};
        }
        if (const auto cause = why_not_loaded(files, name, service, rule.module)) {
            return {concat(name, " does not load pam_crooked: ", *cause), true};
        }
        const auto module = files.module_file(rule.module);
        if (const auto fault = module ? find_worker_problem(files.site(), *module) : std::nullopt) {
            return {concat(name, " runs a pam_crooked that has no worker: ", fault->problem), true};
        }
    }
    return {};
}

// authselect closes password-auth to everyone where smart cards are required. Retiring a hash then locks
// nobody out of it.
bool is_closed_without_us(PamFiles& files, const std::string& name) {
    PamStack stack = files.read(name).rules[Group::auth];
    if (std::ranges::none_of(stack, is_unix_rule) || !refuses_everyone(stack)) return false;
    std::erase_if(stack, is_crooked_rule);
    return !admits_others(stack);
}

}  // namespace

StackProblem shared_stack_problem(PamFiles& files) {
    StackProblem debian = problem_of(files, "common-auth");
    if (debian.text.empty() || files.read("system-auth").file.empty()) return debian;
    StackProblem first = problem_of(files, "system-auth");
    if (!first.text.empty() || is_closed_without_us(files, "password-auth")) return first;
    return problem_of(files, "password-auth");
}

StackProblem shared_stack_problem(const Site& site) {
    try {
        PamFiles files(site);
        return shared_stack_problem(files);
    } catch (const Error& error) {
        if (error.fault() != Fault::damaged) throw;
        return {error.what()};
    }
}

}  // namespace crooked
