// This file reads the uids in /etc/passwd.
#include "local_uids.h"

#include <algorithm>

#include "base/error.h"
#include "base/file.h"
#include "base/text.h"

namespace crooked::service {

bool LocalUids::refresh() {
    constexpr const char* passwd = "/etc/passwd";
    struct stat file {};
    stat(passwd, &file);  // a failure leaves zeros
    const decltype(version_) version{file.st_size, file.st_ctim.tv_sec, file.st_ctim.tv_nsec};
    if (version == version_) return false;
    std::vector<uid_t> uids{0};
    try {
        static_cast<void>(SystemFile(passwd).first_line([&](std::string_view line) {
            if (const auto number = to_number(column_of(line, 2))) uids.push_back(*number);
            return false;
        }));
    } catch (const Error&) {
        return false;  // a worker meets the same fault, and reports it
    }
    std::ranges::sort(uids);
    uids_ = std::move(uids);
    version_ = version;
    return true;
}

bool LocalUids::contains(uid_t uid) {
    return std::ranges::binary_search(uids_, uid) || (refresh() && std::ranges::binary_search(uids_, uid));
}

}  // namespace crooked::service
