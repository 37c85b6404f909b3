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
    Error(Fault fault, const std::string& message) : std::runtime_error(message), fault_(fault) {}
    [[nodiscard]] Fault fault() const { return fault_; }

  private:
    Fault fault_;
};

template <typename... Parts>
[[noreturn]] void fail(Fault fault, const Parts&... parts) {
    throw Error(fault, concat(parts...));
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
