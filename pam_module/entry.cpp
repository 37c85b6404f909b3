// These are the functions that libpam calls. For an account of ours, no error becomes PAM_SUCCESS, PAM_IGNORE
// or PAM_USER_UNKNOWN.
//
// The module only talks: to the user, to libpam, to syslog, and to whichever part of crooked does the work.
// It reads no record and hashes nothing itself, though ways.cpp lists the cases in which it loads libcrooked,
// which does both. It uses no C++ runtime and throws no exception, so that it is smaller than pam_unix:
// libpam skips a module that it cannot load, and any user can run su with little memory.
#include <pthread.h>

#include <climits>
#include <cstdlib>
#include <new>

#include "client.h"

namespace {

using namespace crooked::pam;
using Group = int (*)(const Call&, Client&);

// What is left of a removed package must count as a missing module, or it would lock everyone out.
bool is_uninstalled() {
    return InstalledFile(InstalledFile::Name::worker).is_missing() &&
           InstalledFile(InstalledFile::Name::library).is_missing();
}

void end_client(void* memory) {
    auto* client = static_cast<Client*>(memory);
    client->finish();
    client->~Client();
    std::free(memory);
}

// The client is on the heap, since the calling thread may have a small stack. It is also ended if the calling
// program cancels the thread while a prompt waits.
int run_with_client(Group group, const Call& call, Client* client) {
    volatile int result = PAM_AUTHINFO_UNAVAIL;
    pthread_cleanup_push(end_client, client);
    result = group(call, *client);
    pthread_cleanup_pop(1);
    return result;
}

int run(Group group, const Call& call) {
    if (is_uninstalled()) {
        call.log(LOG_ERR,
                 "crookedd and libcrooked are both missing; reinstall crooked, or take out its PAM lines");
        return PAM_MODULE_UNKNOWN;
    }
    const char* user = nullptr;
    const int asked = call.converse([&] { return pam_get_user(call.handle(), &user, nullptr); });
    if (asked != PAM_SUCCESS) return asked;
    // Under su, the attacker chooses the working directory.
    const char* store = call.options().store;
    if (store != nullptr && (*store != '/' || std::strlen(store) >= PATH_MAX)) {
        call.report_fault("store= needs an absolute path");
        return PAM_AUTHINFO_UNAVAIL;
    }
    void* memory = std::malloc(sizeof(Client));
    if (memory != nullptr) return run_with_client(group, call, new (memory) Client(call));
    call.report_fault("out of memory");
    return PAM_AUTHINFO_UNAVAIL;
}

bool is_failure(int result) {
    return result != PAM_SUCCESS && result != PAM_USER_UNKNOWN && result != PAM_MODULE_UNKNOWN &&
           result != PAM_INCOMPLETE;
}

// On a stock stack pam_unix's code is ignored, and pam_deny answers for every failure. Some programs misread
// any other code, so the option stock_codes gives them pam_deny's.
int for_caller(const Call& call, int result, int code_of_pam_deny) {
    return is_failure(result) && call.options().stock_codes ? code_of_pam_deny : result;
}

}  // namespace

#pragma GCC visibility push(default)

extern "C" int pam_sm_authenticate(pam_handle_t* pamh, int flags, int argc, const char** argv) {
    const Call call(pamh, flags, argc, argv);
    const int result = run(authenticate, call);
    // Our line has default=bad, so a failure is final, but the modules below still run. pam_unix would give
    // the refused password to crypt in this process, and could accept it against a Unix hash that was kept,
    // which would make pam_faillock reset its tally.
    if (is_failure(result) && call.uses_system_store()) call.withhold(PAM_AUTHTOK);
    return for_caller(call, result, PAM_AUTH_ERR);
}

// Logins with an ssh key call this with no authentication before it.
extern "C" int pam_sm_setcred(pam_handle_t* /*pamh*/, int /*flags*/, int /*argc*/, const char** /*argv*/) {
    return PAM_SUCCESS;
}

extern "C" int pam_sm_chauthtok(pam_handle_t* pamh, int flags, int argc, const char** argv) {
    const Call call(pamh, flags, argc, argv);
    const int result = run(change_password, call);
    // The stack goes on after a failure. If pam_unix found the new password, it would store it over our
    // marker.
    if (is_failure(result)) pam_set_item(pamh, PAM_AUTHTOK, nullptr);
    // pam_unix must not give the old password to crypt either. If a fault has stopped us before our prompt,
    // pam_unix must not ask for it.
    const bool withholds_old_password = result == PAM_AUTHINFO_UNAVAIL || *call.item(PAM_OLDAUTHTOK) != '\0';
    if (is_failure(result) && call.uses_system_store() && withholds_old_password) {
        call.withhold(PAM_OLDAUTHTOK);
    }
    return for_caller(call, result, PAM_AUTHTOK_ERR);
}

#pragma GCC visibility pop
