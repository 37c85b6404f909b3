// The benchmark's peer: the least that a password module can do. Its argument is the stored hash.
#include <crypt.h>
#include <security/pam_ext.h>
#include <security/pam_modules.h>

#include <cstring>

extern "C" [[gnu::visibility("default")]] int pam_sm_authenticate(pam_handle_t* pamh, int /*flags*/, int argc,
                                                                  const char** argv) {
    const char* password = nullptr;
    if (argc != 1 || pam_get_authtok(pamh, PAM_AUTHTOK, &password, nullptr) != PAM_SUCCESS) {
        return PAM_AUTH_ERR;
    }
    crypt_data work{};
    return std::strcmp(crypt_r(password, argv[0], &work), argv[0]) == 0 ? PAM_SUCCESS : PAM_AUTH_ERR;
}
