// Prints pairs of times in seconds: one C₂, then the same 2,069 digests on one reused EVP context.
#include <crooked/crooked.h>
#include <openssl/evp.h>

#include <array>
#include <chrono>
#include <cstdio>

namespace {

// Negative if the work fails.
template <typename Work>
double seconds_for(const Work& work) {
    const auto start = std::chrono::steady_clock::now();
    return work() ? std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count() : -1;
}

}  // namespace

int main() {
    crooked_oracle* oracle = nullptr;
    EVP_MD* method = EVP_MD_fetch(nullptr, "SHA512", nullptr);
    EVP_MD_CTX* context = EVP_MD_CTX_new();
    if (crooked_draw(nullptr, nullptr, &oracle) != CROOKED_OK || method == nullptr || context == nullptr) {
        return 1;
    }
    std::array<unsigned char, 195> input{};
    std::array<unsigned char, 64> output{};
    const auto corrected = [&] {
        return crooked_correct2(oracle, input.data(), output.data()) == CROOKED_OK;
    };
    const auto bare = [&] {
        bool sound = true;
        for (int i = 1; sound && i <= 2069; ++i) {
            sound = EVP_DigestInit_ex2(context, method, nullptr) == 1 &&
                    EVP_DigestUpdate(context, input.data(), i < 2069 ? 67 : 195) == 1 &&
                    EVP_DigestFinal_ex(context, output.data(), nullptr) == 1;
        }
        return sound;
    };
    for (int sample = 0; sample < 1000; ++sample) {
        const double ours = seconds_for(corrected);
        const double theirs = seconds_for(bare);
        if (ours < 0 || theirs < 0) return 1;
        std::printf("%.9f %.9f\n", ours, theirs);
    }
    EVP_MD_CTX_free(context);
    EVP_MD_free(method);
    crooked_free(oracle);
}
