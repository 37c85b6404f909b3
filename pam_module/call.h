// One call from libpam: its handle, flags and options, and the ways to talk back.
#pragma once

#include <security/pam_ext.h>
#include <security/pam_modules.h>
#include <syslog.h>

#include "base/secret.h"
#include "store/site.h"

namespace crooked::pam {

struct Options {
    std::optional<std::string> store;
    std::string method;
    std::optional<std::uint32_t> cost;
    std::uint32_t minlen = 6;
    std::uint32_t remember = 0;
    Isolation isolation = Isolation::automatic;
    bool nodelay = false;
    bool debug = false;
    bool stock_codes = false;
    bool enroll = false;
    bool obscure = false;
    bool enforce_for_root = false;
    bool token_from_above = false;  // use_authtok or use_first_pass, which pam_get_authtok(3) obeys itself
};

class Call {
  public:
    Call(pam_handle_t* handle, int flags, std::span<const char* const> arguments);

    [[nodiscard]] pam_handle_t* handle() const { return handle_; }
    [[nodiscard]] bool has_flag(unsigned flag) const { return (flags_ & flag) != 0; }
    [[nodiscard]] const Options& options() const { return options_; }

    // Each one has cells of its own, which end with its last copy.
    [[nodiscard]] Site site() const;
    // A bad method= or cost= is logged and skipped: a typing error must not stop logins.
    [[nodiscard]] Policy policy(const Site& site) const;

    // Takes the item from a module above, or asks for it. Returns a PAM code.
    [[nodiscard]] int ask(int item, Secret& password) const;
    // What a module above, or the first pass, has left in the item; empty if nothing.
    [[nodiscard]] Secret token(int item) const;
    // Leaves the modules below an empty password in place of the one that was typed.
    void withhold(int item) const;
    // Shows a message unless the caller asked for silence.
    void tell(int style, const std::string& message) const;

    void log(int priority, std::string_view message) const;
    void debug(std::string_view message) const;

    // Logs and delays as pam_unix does. `user` is empty for an unknown name, which may be a mistyped
    // password. Returns PAM_AUTH_ERR, or PAM_MAXTRIES from the handle's third failure on.
    int count_failure(std::string_view user) const;
    void clear_failures() const;
    void delay() const;

    // A text item as the application gave it.
    [[nodiscard]] std::string_view item(int type) const;

  private:
    pam_handle_t* handle_;
    unsigned flags_;
    Options options_;
};

int authenticate(const Call& call, const std::string& user);
int change_password(const Call& call, const std::string& user);

}  // namespace crooked::pam
