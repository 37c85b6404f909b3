// Fills a heap of a given size, logs in, and prints the seconds that the login alone took.
// Usage: timed_login HEAP_MIB UID SERVICE USER PASSWORD
#include <security/pam_appl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <ctime>

namespace {

int give_password(int count, const pam_message** /*messages*/, pam_response** replies, void* password) {
    *replies = static_cast<pam_response*>(std::calloc(static_cast<std::size_t>(count), sizeof(pam_response)));
    if (*replies == nullptr) return PAM_BUF_ERR;
    (*replies)->resp = strdup(static_cast<const char*>(password));
    return PAM_SUCCESS;
}

double now() {
    timespec time{};
    clock_gettime(CLOCK_MONOTONIC, &time);
    return static_cast<double>(time.tv_sec) + static_cast<double>(time.tv_nsec) / 1e9;
}

}  // namespace

int main(int argc, char** argv) {
    if (argc != 6) return 2;
    const std::size_t size = std::strtoul(argv[1], nullptr, 10) << 20U;
    const auto id = static_cast<uid_t>(std::strtoul(argv[2], nullptr, 10));
    constexpr int filled = MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE;
    if (size > 0 && mmap(nullptr, size, PROT_READ | PROT_WRITE, filled, -1, 0) == MAP_FAILED) return 2;
    if (setresgid(id, id, id) != 0 || setresuid(id, id, id) != 0) return 2;

    const double start = now();
    const pam_conv conversation{give_password, argv[5]};
    pam_handle_t* handle = nullptr;
    int result = pam_start(argv[3], argv[4], &conversation, &handle);
    if (result == PAM_SUCCESS) result = pam_authenticate(handle, 0);
    pam_end(handle, result);
    std::printf("%f\n", now() - start);
    return result == PAM_SUCCESS ? 0 : 1;
}
