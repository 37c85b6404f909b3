// This file prompts the user, and writes the module's lines to syslog.
#include "call.h"

#include <security/pam_modutil.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>

#include "process/system_log.h"

namespace crooked::pam {
namespace {

constexpr const char* failures_key = "crooked-failures";

// A LogLine is a line for syslog, in which no text from outside can start another line or pose as another
// field.
class LogLine : NotCopyable {
  public:
    LogLine() : stream_(open_memstream(&text_, &size_)) {}

    LogLine& text(const char* words) { return escape_below(' ', words); }
    // Blanks are escaped too.
    LogLine& field(const char* label, const char* value) { return text(label).escape_below('!', value); }
    LogLine& number(const char* label, unsigned value) {
        if (stream_ != nullptr) static_cast<void>(std::fprintf(stream_, "%s%u", label, value));
        return *this;
    }
    // Call this once, at the end.
    void write(pam_handle_t* handle, int priority) {
        const bool is_whole = stream_ != nullptr && std::fclose(stream_) == 0 && text_ != nullptr;
        pam_syslog(handle, priority, "%s", is_whole ? text_ : "a message was lost for lack of memory");
        std::free(text_);
    }

  private:
    LogLine& escape_below(unsigned char first_plain, const char* words) {
        for (; stream_ != nullptr && *words != '\0'; ++words) {
            const auto byte = static_cast<unsigned char>(*words);
            static_cast<void>(
                std::fprintf(stream_, byte < first_plain || byte > '~' ? "\\x%02x" : "%c", byte));
        }
        return *this;
    }

    char* text_ = nullptr;
    std::size_t size_ = 0;
    FILE* stream_;
};

}  // namespace

Call::Call(pam_handle_t* handle, int flags, int count, const char* const* arguments)
    : handle_(handle), flags_(static_cast<unsigned>(flags)) {
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &callers_cancel_state_);
    for (int i = 0; i < count; ++i) {
        if (options_.take(arguments[i])) continue;
        LogLine().text("unrecognized option [").text(arguments[i]).text("]").write(handle_, LOG_ERR);
    }
    uses_system_store_ = options_.uses_system_store(protocol::identify);
}

const char* Call::item(int type) const {
    const void* value = nullptr;
    pam_get_item(handle_, type, &value);
    return value != nullptr ? static_cast<const char*>(value) : "";
}

int Call::prompt_for(int item) const {
    const char* given = nullptr;
    const int result = converse([&] { return pam_get_authtok(handle_, item, &given, nullptr); });
    // The prompt has failed. An empty password keeps pam_unix below from asking again. That is not done for a
    // new password, which pam_unix might store.
    if (result == PAM_AUTHTOK_ERR && (item == PAM_OLDAUTHTOK || !has_flag(PAM_UPDATE_AUTHTOK))) {
        withhold(item);
    }
    return result;
}

void Call::withhold(int item) const {
    // pam_sss takes an empty password for none and asks again, so a typed one is replaced by a wrong one.
    const char* stand_in = *this->item(item) == '\0' ? "" : "\x01refused by pam_crooked";
    if (pam_set_item(handle_, item, stand_in) != PAM_SUCCESS) pam_set_item(handle_, item, nullptr);
}

void Call::tell(int style, const char* message) const {
    if (!has_flag(PAM_SILENT)) converse([&] { return pam_prompt(handle_, style, nullptr, "%s", message); });
}

void Call::log(int priority, const char* message) const {
    if (priority <= LOG_ALERT || !log_is_stuck()) LogLine().text(message).write(handle_, priority);
}

void Call::debug(const char* message) const {
    if (options_.debug) LogLine().text(message).write(handle_, LOG_DEBUG);
}

void Call::log_change() const {
    LogLine().field("password changed for ", user()).write(handle_, LOG_NOTICE);
}

void Call::delay() const {
    constexpr unsigned microseconds = 2'000'000;
    if (!options_.nodelay) pam_fail_delay(handle_, microseconds);
}

void Call::report_fault(const char* cause) const {
    LogLine().text(cause).write(handle_, LOG_ERR);
    delay();
}

// The fields and their order are pam_unix's, because log readers such as fail2ban match them.
int Call::count_failure(const char* user) const {
    delay();
    const char* login = pam_modutil_getlogin(handle_);
    LogLine line;
    line.field("authentication failure; logname=", login != nullptr ? login : "");
    line.number(" uid=", getuid()).number(" euid=", geteuid()).field(" tty=", item(PAM_TTY));
    line.field(" ruser=", item(PAM_RUSER)).field(" rhost=", item(PAM_RHOST)).text(" ");
    if (user != nullptr) line.field(" user=", user);
    line.write(handle_, LOG_NOTICE);

    // The handle's data points at one of these numbers, so there is nothing to allocate or to free.
    static constexpr std::array<std::size_t, 2> counts{1, 2};
    const void* data = nullptr;
    pam_get_data(handle_, failures_key, &data);
    const std::size_t before = data != nullptr ? *static_cast<const std::size_t*>(data) : 0;
    if (before >= counts.size()) return PAM_MAXTRIES;
    pam_set_data(handle_, failures_key, const_cast<std::size_t*>(&counts[before]), nullptr);
    return PAM_AUTH_ERR;
}

void Call::clear_failures() const {
    pam_set_data(handle_, failures_key, nullptr, nullptr);
}

}  // namespace crooked::pam
