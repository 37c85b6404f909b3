// crooked-sulogin is the prompt of rescue mode, emergency mode and dracut's initramfs while root is enrolled.
// It needs no other service, and writes nothing but the record of an alarm.
#include <syslog.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <thread>

#include "base/error.h"
#include "login/verify.h"
#include "programs.h"
#include "store/alarms.h"
#include "sync.h"
#include "terminals.h"

namespace {

using namespace crooked;
using namespace crooked::rescue;

constexpr std::chrono::seconds delay_after_failure{3};
constexpr const char* usage =
    "Usage: crooked-sulogin rescue|emergency     ask for root's password; systemd runs this\n"
    "       crooked-sulogin initramfs            the same, in dracut's emergency shell\n"
    "       crooked-sulogin --sync [--root DIR]  make the rescue prompts fit root's password\n";

// The cells end with the Site that is returned, so no cell ever sees a second password.
Site this_host() {
    const auto log = [](int priority, const std::string& text) {
        if (priority == LOG_ALERT) record_alarm(Site::system(), "root", "crooked-sulogin", "");
        syslog(priority, "%s", text.c_str());
    };
    return Site::system().with(std::make_shared<Cells>(Isolation::automatic, log));
}

// Returns root, or the account that root has been renamed to.
const Account& superuser(const Accounts& accounts) {
    if (const Account* root = accounts.find("root"); root != nullptr && root->uid == 0) return *root;
    for (const Account& account : accounts.all()) {
        if (account.uid == 0) return account;
    }
    fail(Fault::damaged, "/etc/passwd has no account of uid 0");
}

// The stock prompt may be forced, and then takes a marker, or a shadow that it cannot read, for "no
// password". So it gets the console only once we have seen that root has no marker.
bool is_for_stock_prompt() {
    bool has_unix_hash = false;
    try {
        const Site site = this_host();
        const Accounts accounts(site);
        const Account& root = superuser(accounts);
        if (may_have_marker(root)) return false;
        has_unix_hash = root.field.is_hash() && root.field.lock.empty();
        // The stock prompt gives a locked hash to no library, and may be forced so that such a root gets in.
        const bool is_checked_here =
            root.field.lock.empty() && standing_of(site, root.name) == Standing::ours_by_protection;
        return !is_checked_here && !is_enrolled(site, root.name);
    } catch (const std::exception&) {
        // An administrator keeps root's Unix hash so that it still works when the store is damaged.
        return has_unix_hash;
    }
}

// Returns root's name if the password is right. A fault refuses the password, and the next try starts afresh.
std::optional<std::string> authenticate(const Terminals& terminals, const Secret& password) {
    try {
        const Site site = this_host();
        const Accounts accounts(site);
        const std::string name(superuser(accounts).name);
        const Check check = verify(site, name, password);
        if (check.result == Result::not_ours) {
            fail(Fault::damaged, name,
                 "'s line in /etc/shadow has no marker to say that crooked holds the password");
        }
        if (check.result == Result::success) {
            syslog(LOG_NOTICE, "shell opened for %s", log_field(name).c_str());
            return name;
        }
        syslog(LOG_NOTICE, "password check failed for user (%s)", log_field(name).c_str());
        std::this_thread::sleep_for(delay_after_failure);
        terminals.say(check.entry.locked
                          ? "The root account is locked, so no password opens this console.\n\n"
                          : "Login incorrect\n\n");
    } catch (const std::exception& error) {
        const std::string cause = log_text(error.what());
        syslog(LOG_ERR, "%s", cause.c_str());
        std::this_thread::sleep_for(delay_after_failure);
        terminals.say(concat("The password cannot be checked: ", cause, "\n",
                             "To repair that, boot with init=/bin/sh, or from another image or medium.\n\n"));
    }
    return std::nullopt;
}

// Returns after the shell, or after Control-D.
void serve_console(std::string_view greeting) {
    Terminals terminals;
    terminals.say(greeting);
    for (;;) {
        Answer answer = terminals.ask("Root's crooked password (or Control-D to go on with the boot): ");
        if (!answer.password) return;
        const auto user = authenticate(terminals, *answer.password);
        answer.password.reset();
        if (user) {
            run_shell(*user, answer.terminal);
            return;
        }
    }
}

void prompt(const std::string& mode) {
    if (geteuid() != 0) fail(Fault::denied, "only root can run the prompt");
    openlog("crooked-sulogin", LOG_PID, LOG_AUTHPRIV);
    ignore_keyboard_signals();
    // In an initramfs this program replaces sulogin itself: dracut has greeted the user, and goes on with the
    // boot afterwards.
    if (mode == "initramfs") {
        serve_console("Type the password that root had when this initramfs was built.\n");
        return;
    }
    for (;;) {
        if (is_for_stock_prompt()) become_stock_prompt(mode);
        serve_console(
            concat("This is ", mode, " mode. In the shell, \"journalctl -xb\" shows the log, ",
                   "\"systemctl reboot\"\nrestarts the machine, and \"exit\" goes on with the boot.\n"));
        if (continue_boot() == Boot::goes_on) return;
        dprintf(STDERR_FILENO, "The boot cannot go on, so the prompt starts again.\n");
        std::this_thread::sleep_for(std::chrono::seconds(1));
    }
}

}  // namespace

int main(int argc, char** argv) {
    try {
        const std::vector<std::string> words(argv + std::min(argc, 1), argv + argc);
        if (words.size() == 1 &&
            (words[0] == "rescue" || words[0] == "emergency" || words[0] == "initramfs")) {
            prompt(words[0]);
        } else if (words.size() == 1 && (words[0] == "--sync" || words[0] == "--release")) {
            sync_prompts(Site::system(), words[0] == "--sync" ? Package::stays : Package::goes);
        } else if (words.size() == 3 && words[0] == "--sync" && words[1] == "--root" && !words[2].empty()) {
            sync_prompts(Site::system(words[2]), Package::stays);
        } else {
            const bool asked = words.size() == 1 && words[0] == "--help";
            dprintf(asked ? STDOUT_FILENO : STDERR_FILENO, "%s", usage);
            return asked ? 0 : 2;
        }
        return 0;
    } catch (const std::exception& error) {
        dprintf(STDERR_FILENO, "crooked-sulogin: %s\n", log_text(error.what()).c_str());
        return 1;
    }
}
