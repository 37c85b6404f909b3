// This replaces mmap(2) for the whole process, which a cell may do and a module may not.
//
// yescrypt maps fresh memory for each hash, and spends much of its time in page faults and TLB misses. Asking
// for huge pages, all at once, removes most of that and leaves its work the same. Each hint may fail
// harmlessly.
#include <sys/mman.h>

#include <memory>

// The function is named by its symbol, because with large-file support the header turns mmap into mmap64.
// That symbol's offset is a long, whatever the size of our off_t.
extern "C" [[gnu::visibility("default")]] void* map_huge(void* address, size_t size, int protection,
                                                         int flags, int fd, long offset) noexcept
    __asm__("mmap");

void* map_huge(void* address, size_t size, int protection, int flags, int fd, long offset) noexcept {
    constexpr size_t huge_page = 2U << 20U;
    if (address != nullptr || size < huge_page || flags != (MAP_PRIVATE | MAP_ANONYMOUS) ||
        protection != (PROT_READ | PROT_WRITE)) {
        return mmap64(address, size, protection, flags, fd, offset);
    }
    // Memory that does not start at a huge page has 2 MiB of small ones at its ends.
    if (void* room = mmap64(nullptr, size + huge_page, PROT_NONE, flags, -1, 0); room != MAP_FAILED) {
        size_t room_size = size + huge_page;
        munmap(room, room_size);
        address = std::align(huge_page, size, room, room_size);
    }
    void* memory = mmap64(address, size, protection, flags, fd, offset);
    if (memory == MAP_FAILED) return memory;
    madvise(memory, size, MADV_HUGEPAGE);
#ifdef MADV_POPULATE_WRITE
    madvise(memory, size, MADV_POPULATE_WRITE);
#endif
    return memory;
}
