// A Call is one call from libpam, with its handle, flags and options, and the ways to talk to the user and to
// syslog.
#pragma once

#include <pthread.h>
#include <security/pam_ext.h>
#include <security/pam_modules.h>
#include <syslog.h>

#include "base/not_copyable.h"
#include "protocol/module_options.h"

namespace crooked::pam {

using Options = protocol::ModuleOptions;

// While a Call exists, its thread cannot be cancelled, except inside converse(). A cancellation anywhere else
// could leave a descriptor open, our copy of a password unwiped, or a lock of the C library held for ever.
// The price is that a cancellation must wait for a slow name service or worker.
class Call : NotCopyable {
  public:
    Call(pam_handle_t* handle, int flags, int count, const char* const* arguments);
    ~Call() { pthread_setcancelstate(callers_cancel_state_, nullptr); }

    [[nodiscard]] pam_handle_t* handle() const { return handle_; }
    [[nodiscard]] bool has_flag(unsigned flag) const { return (flags_ & flag) != 0; }
    [[nodiscard]] const Options& options() const { return options_; }
    // Returns true if there is no store= option, or if it leads to /etc/crooked.
    [[nodiscard]] bool uses_system_store() const { return uses_system_store_; }

    // Returns a text item, or an empty text if it is not set. The text is libpam's, so no password is copied.
    [[nodiscard]] const char* item(int type) const;
    [[nodiscard]] const char* user() const { return item(PAM_USER); }

    // Runs a libpam function that talks to the user, and returns its code. A prompt may wait for ever, so the
    // calling program may cancel the thread meanwhile.
    template <typename Talk>
    // NOLINTNEXTLINE(modernize-use-nodiscard): a mere message has no result to act on
    int converse(Talk talk) const {
        pthread_setcancelstate(callers_cancel_state_, nullptr);
        const int result = talk();
        pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, nullptr);
        return result == PAM_CONV_AGAIN ? PAM_INCOMPLETE : result;
    }
    // Fills a password item by asking the user, unless a module above has done so. Returns a PAM code.
    [[nodiscard]] int prompt_for(int item) const;
    // Leaves the modules below a wrong password in place of the one that was typed.
    void withhold(int item) const;
    // Shows a message, unless the calling program has asked for silence.
    void tell(int style, const char* message) const;

    // Control bytes in the message are escaped. If the log's reader hangs, the line is dropped unless it is
    // an alarm, so that a right password never waits. The other functions below wait, as pam_unix does.
    void log(int priority, const char* message) const;
    void debug(const char* message) const;
    // Logs "password changed for USER", as pam_unix does.
    void log_change() const;

    // Logs a fault that kept crooked from checking a password, and asks for the usual delay.
    void report_fault(const char* cause) const;
    // Logs and delays as pam_unix does. Give no `user` for an unknown name, which may be a mistyped password.
    // Returns PAM_AUTH_ERR, or PAM_MAXTRIES from the handle's third failure on.
    int count_failure(const char* user) const;
    void clear_failures() const;

  private:
    void delay() const;

    pam_handle_t* handle_;
    unsigned flags_;
    Options options_;
    bool uses_system_store_ = true;
    int callers_cancel_state_ = PTHREAD_CANCEL_ENABLE;
};

class Client;

// These are the two groups of PAM that the module serves.
int authenticate(const Call& call, Client& client);
int change_password(const Call& call, Client& client);

}  // namespace crooked::pam
