// This PAM module returns the results that its arguments dictate, so that a test can steer libpam through a
// stack.

#include <security/pam_modules.h>

#include "script.h"

using script::Pass;

#pragma GCC visibility push(default)

extern "C" int pam_sm_authenticate(pam_handle_t* /*pamh*/, int /*flags*/, int argc, const char** argv) {
    return script::run(Pass::authenticate, {argv, argv + argc});
}

extern "C" int pam_sm_setcred(pam_handle_t* /*pamh*/, int /*flags*/, int argc, const char** argv) {
    return script::run(Pass::setcred, {argv, argv + argc});
}

extern "C" int pam_sm_chauthtok(pam_handle_t* /*pamh*/, int flags, int argc, const char** argv) {
    const bool first = (static_cast<unsigned>(flags) & PAM_PRELIM_CHECK) != 0;
    return script::run(first ? Pass::preliminary : Pass::update, {argv, argv + argc});
}

#pragma GCC visibility pop
