// What libpam calls. No exception gets past this file, and no error becomes PAM_SUCCESS or PAM_IGNORE.
#include <cxxabi.h>

#include "base/error.h"
#include "call.h"

namespace {

using namespace crooked;

int code_for(const Error& error) {
    return error.fault() == Fault::busy ? PAM_AUTHTOK_LOCK_BUSY : PAM_AUTHINFO_UNAVAIL;
}

int guarded(int (*group)(const pam::Call&, const std::string&), pam_handle_t* handle, int flags, int argc,
            const char** argv) {
    try {
        const pam::Call call(handle, flags, {argv, static_cast<std::size_t>(argc)});
        const char* user = nullptr;
        const int result = pam_get_user(handle, &user, nullptr);
        if (result != PAM_SUCCESS) return result == PAM_CONV_AGAIN ? PAM_INCOMPLETE : result;
        try {
            return group(call, user != nullptr ? user : "");
        } catch (const Error& error) {
            call.log(LOG_ERR, error.what());
            call.delay();
            return code_for(error);
        }
    } catch (const abi::__forced_unwind&) {
        throw;  // the host is cancelling this thread, and aborts if that is stopped
    } catch (const std::bad_alloc&) {
        pam_syslog(handle, LOG_CRIT, "out of memory");
    } catch (...) {
        pam_syslog(handle, LOG_CRIT, "internal error");
    }
    return PAM_AUTHINFO_UNAVAIL;
}

// On a stock stack pam_unix's code is ignored, and pam_deny answers for every failure.
int as_on_stock_stack(int result, int pam_denys, int argc, const char** argv) {
    const bool failed = result != PAM_SUCCESS && result != PAM_USER_UNKNOWN && result != PAM_INCOMPLETE;
    const bool asked = std::find(argv, argv + argc, std::string_view("stock_codes")) != argv + argc;
    return failed && asked ? pam_denys : result;
}

}  // namespace

#pragma GCC visibility push(default)

extern "C" int pam_sm_authenticate(pam_handle_t* pamh, int flags, int argc, const char** argv) {
    return as_on_stock_stack(guarded(pam::authenticate, pamh, flags, argc, argv), PAM_AUTH_ERR, argc, argv);
}

// Key logins call this with no authentication before it.
extern "C" int pam_sm_setcred(pam_handle_t* /*pamh*/, int /*flags*/, int /*argc*/, const char** /*argv*/) {
    return PAM_SUCCESS;
}

extern "C" int pam_sm_chauthtok(pam_handle_t* pamh, int flags, int argc, const char** argv) {
    const int result = guarded(pam::change_password, pamh, flags, argc, argv);
    // The stack goes on after a failure. Left the new password, pam_unix would store it over our marker.
    if (result != PAM_SUCCESS && result != PAM_USER_UNKNOWN) pam_set_item(pamh, PAM_AUTHTOK, nullptr);
    return as_on_stock_stack(result, PAM_AUTHTOK_ERR, argc, argv);
}

#pragma GCC visibility pop
