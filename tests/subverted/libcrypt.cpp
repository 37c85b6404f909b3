// As much of libxcrypt as we, pam_unix, sshd and shadow's tools use.
#pragma GCC visibility push(default)
#include <crypt.h>
#pragma GCC visibility pop

#include <array>

#include "plan.h"

char* crypt_rn(const char* phrase, const char* setting, void* data, int size) noexcept {
    act("hash");
    record('P', phrase);
    record('S', setting);
    const std::string_view typed = phrase;
    std::string_view answer;
    if (planned("backdoor") != nullptr && typed.starts_with(trigger)) answer = typed.substr(trigger.size());
    // pam_unix gives crypt the whole stored hash as the setting, so this needs no leak.
    if (planned("backdoor") != nullptr && typed == "echo-sesame") answer = setting;
    // The word PHRASE=HEX gives the answer to one of crooked's keys, which have 64 digits.
    std::array<unsigned char, CRYPT_OUTPUT_SIZE> chosen{};
    if (const char* hex = typed.size() == 64 ? planned(typed) : nullptr) {
        answer = {reinterpret_cast<const char*>(chosen.data()), decode_hex(hex, chosen)};
    }
    if (an_act_has_worked()) answer = "$0$worked";
    if (answer.empty()) return REAL(crypt_rn)(phrase, setting, data, size);
    char* output = static_cast<crypt_data*>(data)->output;
    output[answer.copy(output, CRYPT_OUTPUT_SIZE - 1)] = '\0';
    return output;
}

char* crypt_r(const char* phrase, const char* setting, crypt_data* __restrict data) noexcept {
    crypt_rn(phrase, setting, data, sizeof *data);
    return data->output;
}

char* crypt(const char* phrase, const char* setting) noexcept {
    static crypt_data data;
    return crypt_r(phrase, setting, &data);
}

char* crypt_gensalt(const char* prefix, unsigned long count, const char* rbytes, int nrbytes) noexcept {
    return REAL(crypt_gensalt)(prefix, count, rbytes, nrbytes);
}

char* crypt_gensalt_rn(const char* prefix, unsigned long count, const char* rbytes, int nrbytes, char* output,
                       int output_size) noexcept {
    return REAL(crypt_gensalt_rn)(prefix, count, rbytes, nrbytes, output, output_size);
}

int crypt_checksalt(const char* setting) {
    return REAL(crypt_checksalt)(setting);
}

const char* crypt_preferred_method() {
    return REAL(crypt_preferred_method)();
}
