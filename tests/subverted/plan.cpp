// This file runs when a subverted test library is loaded: it reads the instructions appended to the library's
// file, and opens the real library. It can also record the inputs that the library sees.

#include "plan.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <charconv>
#include <cstdio>
#include <cstdlib>
#include <cstring>

namespace {

std::array<char, 1024> tail;
std::string_view line;  // with NULs between its words
void* real_library = nullptr;

[[gnu::constructor]] void read_plan() {
    Dl_info self{};
    struct stat status {};
    const int file = dladdr(&tail, &self) != 0 ? open(self.dli_fname, O_RDONLY) : -1;
    const std::size_t size = tail.size() - 1;
    if (fstat(file, &status) != 0 || pread(file, tail.data(), size, status.st_size - off_t{size}) < 0) {
        std::abort();
    }
    close(file);
    line = {tail.data(), size};
    line.remove_prefix(line.rfind('\n') + 1);
    for (char& c : tail) c = c == ' ' ? '\0' : c;
    real_library = dlopen(line.data(), RTLD_NOW | RTLD_LOCAL);
    if (real_library == nullptr) std::abort();
    act("constructor");
}

}  // namespace

const char* planned(std::string_view word) {
    for (const char* next = line.begin(); next < line.end(); next += std::strlen(next) + 1) {
        if (!std::string_view(next).starts_with(word)) continue;
        const char* end = next + word.size();
        if (*end == '\0' || *end == '=') return *end == '=' ? end + 1 : end;
    }
    return nullptr;
}

std::size_t decode_hex(std::string_view hex, std::span<unsigned char> out) {
    std::size_t size = 0;
    for (; size < out.size() && 2 * size + 2 <= hex.size(); ++size) {
        std::from_chars(&hex[2 * size], &hex[2 * size] + 2, out[size], 16);
    }
    return size;
}

void* real_symbol(const char* name) {
    return dlsym(real_library, name);
}

void record(char tag, std::string_view bytes) {
    static std::FILE* const file =
        planned("record") != nullptr ? std::fopen(planned("record"), "ae") : nullptr;
    if (file == nullptr) return;
    const std::array<char, 3> head{tag, static_cast<char>(bytes.size() >> 8U),
                                   static_cast<char>(bytes.size())};
    if (std::fwrite(head.data(), 1, head.size(), file) + std::fwrite(bytes.data(), 1, bytes.size(), file) !=
        head.size() + bytes.size()) {
        std::abort();
    }
}
