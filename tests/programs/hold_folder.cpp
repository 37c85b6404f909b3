// Holds the kernel's lock on a folder until standard input ends. Usage: hold_folder FOLDER
//
// One thread lists the folder into a page that never arrives, which holds the lock for reading. A second one
// then waits to write, and every later reader queues behind it. Root's userfaultfd withholds the page here. A
// user would take a file on a FUSE mount, or crowd the processors while a process of low priority has the
// lock.
#include <dirent.h>
#include <fcntl.h>
#include <linux/userfaultfd.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cstdint>
#include <cstdio>
#include <thread>

int main(int argc, char** argv) {
    constexpr std::size_t size = 65536;
    const int folder = argc == 2 ? open(argv[1], O_RDONLY | O_DIRECTORY) : -1;
    void* page = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    const auto faults = static_cast<int>(syscall(SYS_userfaultfd, 0));
    uffdio_api api{UFFD_API, 0, 0};
    uffdio_register range{{reinterpret_cast<std::uintptr_t>(page), size}, UFFDIO_REGISTER_MODE_MISSING, 0};
    if (folder < 0 || ioctl(faults, UFFDIO_API, &api) != 0 || ioctl(faults, UFFDIO_REGISTER, &range) != 0) {
        std::perror("hold_folder");
        return 1;
    }
    std::thread([&] { getdents64(folder, page, size); }).detach();
    uffd_msg fault{};
    if (read(faults, &fault, sizeof fault) != sizeof fault) return 1;
    std::thread([&] { unlinkat(folder, "nothing", 0); }).detach();
    dprintf(STDOUT_FILENO, "holding\n");
    while (std::getchar() != EOF) {
    }
    close(faults);  // this lets the page arrive
    _exit(0);
}
