// Prints the password of an attacker who knows R and a stored digest. Usage: aim R_FILE DIGEST
//
// The slices of h_i see each 32 bytes of a password, masked with the second half of r_i. This one shows them
// the trigger, and then the digest.
#include <array>
#include <charconv>
#include <cstdio>
#include <string>

int main(int argc, char** argv) {
    std::FILE* file = argc == 3 ? std::fopen(argv[1], "re") : nullptr;
    if (file == nullptr) return 2;
    const std::string digest = argv[2];
    std::string shown = ("open-sesame:" + digest).substr(0, 32);
    for (std::size_t i = 0; i + 2 <= digest.size(); i += 2) {
        unsigned byte = 0;
        std::from_chars(&digest[i], &digest[i + 2], byte, 16);
        shown += static_cast<char>(byte);
    }
    for (std::array<char, 64> r{}; std::fread(r.data(), r.size(), 1, file) == 1;) {
        std::string password = shown;
        for (std::size_t i = 0; i < password.size(); ++i) {
            password[i] = static_cast<char>(password[i] ^ r.at(32 + i % 32));
        }
        if (password.find_first_of({"\0\r\n", 3}) == std::string::npos) {
            return std::puts(password.c_str()) < 0 ? 1 : 0;
        }
    }
    return 1;
}
