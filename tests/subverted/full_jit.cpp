// Preloaded, this imitates a kernel whose users have used up net.core.bpf_jit_limit: a seccomp filter is
// refused with errno 524, unless the caller has CAP_BPF. The real allowance belongs to the whole machine, so
// no test fills it.
#include <linux/capability.h>
#include <linux/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <cerrno>

extern "C" [[gnu::visibility("default")]] int prctl(int option, long first, long second, long third,
                                                    long fourth) {
    __user_cap_header_struct header{_LINUX_CAPABILITY_VERSION_3, 0};
    std::array<__user_cap_data_struct, 2> held{};
    if (option == PR_SET_SECCOMP && syscall(SYS_capget, &header, held.data()) == 0 &&
        (held[1].effective & CAP_TO_MASK(CAP_BPF)) == 0) {
        errno = 524;
        return -1;
    }
    return static_cast<int>(syscall(SYS_prctl, option, first, second, third, fourth));
}
