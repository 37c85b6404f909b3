// Makes allocation number $FAIL_ALLOCATION of pam_authenticate fail, and prints the count at exit. pam_start
// is spared, since libpam silently drops a module's arguments if it cannot copy them.
#include <dlfcn.h>
#include <security/pam_appl.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>

// NOLINTBEGIN(bugprone-reserved-identifier): glibc's own entry points
extern "C" void* __libc_malloc(std::size_t);
extern "C" void* __libc_calloc(std::size_t, std::size_t);
extern "C" void* __libc_realloc(void*, std::size_t);
// NOLINTEND(bugprone-reserved-identifier)

namespace {

bool armed = false;
unsigned long count = 0;

bool is_to_fail() {
    if (!armed) return false;
    const char* wanted = std::getenv("FAIL_ALLOCATION");
    if (++count != std::strtoul(wanted != nullptr ? wanted : "", nullptr, 10)) return false;
    errno = ENOMEM;
    return true;
}

[[gnu::destructor]] void print_count() {
    dprintf(STDOUT_FILENO, "allocations %lu\n", count);
}

}  // namespace

#pragma GCC visibility push(default)
extern "C" {

int pam_authenticate(pam_handle_t* pamh, int flags) {
    const auto real = reinterpret_cast<decltype(&pam_authenticate)>(dlsym(RTLD_NEXT, "pam_authenticate"));
    armed = true;
    return real(pamh, flags);
}

void* malloc(std::size_t size) noexcept {
    return is_to_fail() ? nullptr : __libc_malloc(size);
}

void* calloc(std::size_t nmemb, std::size_t size) noexcept {
    return is_to_fail() ? nullptr : __libc_calloc(nmemb, size);
}

void* realloc(void* ptr, std::size_t size) noexcept {
    return is_to_fail() ? nullptr : __libc_realloc(ptr, size);
}
}
#pragma GCC visibility pop
