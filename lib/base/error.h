// The library reports every failure with the exception Error. Its text names what failed and never holds a
// secret.
#pragma once

#include <cerrno>
#include <stdexcept>
#include <system_error>

#include "base/text.h"

namespace crooked {

enum class Fault {
    refused,      // the caller's input is not acceptable
    damaged,      // stored data is missing or malformed
    unsupported,  // stored data comes from a later release
    unsafe,       // someone else could change the stored data
    denied,       // this process may not read or write it
    in_use,       // another process holds the lock
    system,       // a system call or a hash library failed
};

class CROOKED_PRIVATE Error : public std::runtime_error {
  public:
    Error(Fault fault, const std::string& message, std::size_t subject_size = 0)
        : std::runtime_error(message), fault_(fault), subject_size_(subject_size) {}
    [[nodiscard]] Fault fault() const { return fault_; }

    // Returns true if the file at fault is `directory` or lies below it.
    [[nodiscard]] bool lies_in(std::string_view directory) const {
        return concat(std::string_view(what(), subject_size_), "/").starts_with(concat(directory, "/"));
    }

  private:
    Fault fault_;
    std::size_t subject_size_;
};

// Throws an Error whose message is all the parts. If a file is damaged, unsupported or unsafe, `subject` must
// be that file's path and nothing else, because Error::lies_in() judges it.
template <typename... Parts>
[[noreturn]] void fail(Fault fault, std::string_view subject, const Parts&... parts) {
    throw Error(fault, concat(subject, parts...), subject.size());
}

// Throws an Error for the system call that has just failed, with errno's text after the message.
template <typename... Parts>
[[noreturn]] void fail_errno(const Parts&... parts) {
    const int cause = errno;
    fail(cause == EACCES || cause == EPERM ? Fault::denied : Fault::system, parts..., ": ",
         std::generic_category().message(cause));
}

// Returns `otherwise` if `read` meets damaged data. A writer may replace such data, so it treats it as
// absent.
template <typename Read, typename Result = std::invoke_result_t<Read>>
Result unless_damaged(const Read& read, Result otherwise = {}) {
    try {
        return read();
    } catch (const Error& error) {
        if (error.fault() != Fault::damaged) throw;
        return otherwise;
    }
}

}  // namespace crooked
