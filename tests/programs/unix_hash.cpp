// Prints the Unix hash of its argument, for the demo's scratch account.
#include <crypt.h>

#include <cstdio>

int main(int argc, char** argv) {
    const char* setting = crypt_gensalt(nullptr, 0, nullptr, 0);
    const char* hash = argc == 2 && setting != nullptr ? crypt(argv[1], setting) : nullptr;
    return hash != nullptr && *hash != '*' && std::puts(hash) >= 0 ? 0 : 1;
}
