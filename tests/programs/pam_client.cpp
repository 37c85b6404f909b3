// A PAM application for the tests, the demo and the benchmark. It prints one line for each thing that
// happens: "prompt …", "info …", "error …", "log …" (syslog), "delay MICROSECONDS", "result CODE".
//
//     pam_client [SETTING=VALUE]... SERVICE USER STEP...
//
// It does not load libstdc++, so that a module is charged for that as it is in login and su.
#include <dirent.h>
#include <grp.h>
#include <malloc.h>
#include <pthread.h>
#include <security/pam_appl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdarg>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <span>

namespace {

char** settings = nullptr;
char** operands = nullptr;  // SERVICE USER STEP...
std::atomic<int> failures = 0;
std::atomic<int> timer_signals = 0;
std::atomic<bool> finished = false;

const char* setting(const char* name) {
    for (char** word = settings; word != operands; ++word) {
        const std::size_t size = std::strlen(name);
        if (std::strncmp(*word, name, size) == 0 && (*word)[size] == '=') return *word + size + 1;
    }
    return nullptr;
}

bool same(const char* text, const char* other) {
    return text != nullptr && std::strcmp(text, other) == 0;
}

long number(const char* name, long otherwise) {
    return setting(name) != nullptr ? std::strtol(setting(name), nullptr, 10) : otherwise;
}

void require(bool holds, const char* what) {
    if (holds) return;
    std::perror(what);
    _exit(2);
}

// answer=TEXT, or a line of standard input. The line goes straight to libpam, so this program keeps no copy.
char* next_answer() {
    if (const char* fixed = setting("answer")) return strdup(fixed);
    constexpr std::size_t room = 1U << 17U;
    auto* line = static_cast<char*>(std::calloc(room, 1));
    for (std::size_t size = 0; line != nullptr && size + 1 < room && read(STDIN_FILENO, &line[size], 1) == 1;
         ++size) {
        if (line[size] != '\n') continue;
        line[size] = '\0';
        return line;
    }
    std::free(line);
    return nullptr;
}

// conversation=fail, no-replies or null-reply makes it misbehave. conversation=wait answers only in the main
// thread.
int converse(int count, const pam_message** messages, pam_response** replies, void* /*data*/) {
    *replies = nullptr;
    while (same(setting("conversation"), "wait") && gettid() != getpid()) pause();
    if (same(setting("conversation"), "fail")) return PAM_CONV_ERR;
    if (same(setting("conversation"), "no-replies")) return PAM_SUCCESS;
    *replies = static_cast<pam_response*>(std::calloc(static_cast<std::size_t>(count), sizeof(pam_response)));
    if (*replies == nullptr) return PAM_BUF_ERR;
    for (int i = 0; i < count; ++i) {
        const int style = messages[i]->msg_style;
        const bool asks = style == PAM_PROMPT_ECHO_OFF || style == PAM_PROMPT_ECHO_ON;
        std::printf("%s %s\n", asks ? "prompt" : style == PAM_ERROR_MSG ? "error" : "info", messages[i]->msg);
        if (asks && !same(setting("conversation"), "null-reply")) (*replies)[i].resp = next_answer();
    }
    return PAM_SUCCESS;
}

// Reports the delay that a failure asked for, and does not wait.
void print_delay(int result, unsigned microseconds, void* /*data*/) {
    if (result != PAM_SUCCESS && microseconds > 0) std::printf("delay %u\n", microseconds);
}

int run_step(pam_handle_t* handle, const char* step) {
    const unsigned quiet = setting("silent") != nullptr ? PAM_SILENT : 0;
    const auto silent = static_cast<int>(quiet);
    if (same(step, "auth")) return pam_authenticate(handle, silent);
    if (same(step, "setcred")) return pam_setcred(handle, PAM_ESTABLISH_CRED);
    if (same(step, "account")) return pam_acct_mgmt(handle, silent);
    if (same(step, "change")) return pam_chauthtok(handle, silent);
    require(same(step, "change-expired"), "unknown step");
    return pam_chauthtok(handle, static_cast<int>(quiet | PAM_CHANGE_EXPIRED_AUTHTOK));
}

void end_handle(void* handle) {
    pam_end(static_cast<pam_handle_t*>(handle), PAM_ABORT);
}

// Only the PAM call itself can be cancelled. pam_start and pam_end run the constructors and destructors of
// other modules' libraries, and a thread that is cancelled in one of those holds the loader's lock for ever.
int run_cancellable_step(pam_handle_t* handle, const char* step) {
    volatile int result = PAM_ABORT;
    pthread_cleanup_push(end_handle, handle);
    pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, nullptr);
    result = run_step(handle, step);
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, nullptr);
    pthread_cleanup_pop(0);
    return result;
}

void run_handle() {
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, nullptr);
    const pam_conv conversation{converse, nullptr};
    pam_handle_t* handle = nullptr;
    int result = pam_start_confdir(operands[0], operands[1], &conversation, setting("confdir"), &handle);
    require(result == PAM_SUCCESS, "pam_start");
    pam_set_item(handle, PAM_FAIL_DELAY, reinterpret_cast<void*>(print_delay));
    pam_set_item(handle, PAM_RHOST, setting("rhost"));
    pam_set_item(handle, PAM_RUSER, setting("ruser"));
    for (char** step = &operands[2]; *step != nullptr; ++step) {
        result = run_cancellable_step(handle, *step);
        std::printf("result %d\n", result);
        if (result != PAM_SUCCESS) ++failures;
    }
    pam_end(handle, result);
}

void print_usage() {
    int descriptors = 0;
    DIR* directory = opendir("/proc/self/fd");
    require(directory != nullptr, "/proc/self/fd");
    while (readdir(directory) != nullptr) ++descriptors;
    closedir(directory);
    std::printf("usage %d %zu\n", descriptors, mallinfo2().uordblks);
}

// repeat=N runs N handles. With usage=yes it prints the open descriptors and allocated bytes after each.
void* run_handles(void* /*unused*/) {
    for (long left = number("repeat", 1); left > 0; --left) {
        run_handle();
        if (setting("usage") != nullptr) print_usage();
    }
    return nullptr;
}

// cancel=N starts N threads in turn, and cancels each a millisecond later in its work than the last.
void cancel_threads() {
    for (long turn = 0; turn < number("cancel", 0); ++turn) {
        pthread_t thread{};
        void* result = nullptr;
        require(pthread_create(&thread, nullptr, run_handles, nullptr) == 0, "thread");
        usleep(static_cast<useconds_t>(1000 * turn));
        pthread_cancel(thread);
        require(pthread_join(thread, &result) == 0, "join");
        if (result != nullptr) std::puts("\ncancelled yes");
        if (setting("usage") != nullptr) print_usage();
    }
}

// stack=BYTES runs the handles on a thread whose stack has that size, or the least that the system allows.
void run_handles_on_small_stack() {
    const auto size = static_cast<std::size_t>(std::max(number("stack", 0), sysconf(_SC_THREAD_STACK_MIN)));
    pthread_attr_t attributes{};
    pthread_t thread{};
    require(pthread_attr_init(&attributes) == 0 && pthread_attr_setstacksize(&attributes, size) == 0 &&
                pthread_create(&thread, &attributes, run_handles, nullptr) == 0,
            "stack");
    pthread_join(thread, nullptr);
    pthread_attr_destroy(&attributes);
}

std::span<char> map_memory(std::size_t size) {
    void* start = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    require(start != MAP_FAILED, "mmap");
    madvise(start, size, MADV_NOHUGEPAGE);
    return {static_cast<char*>(start), size};
}

// Writes to every page, and returns the percentage of them that faulted. After a fork they all do.
long write_to_pages(std::span<char> memory) {
    const long page = sysconf(_SC_PAGESIZE);
    rusage before{};
    rusage after{};
    getrusage(RUSAGE_THREAD, &before);
    for (std::size_t at = 0; at < memory.size(); at += static_cast<std::size_t>(page)) {
        *static_cast<volatile char*>(&memory[at]) = 1;
    }
    getrusage(RUSAGE_THREAD, &after);
    return 100 * (after.ru_minflt - before.ru_minflt) * page / std::ssize(memory);
}

// mapped=N maps N GiB and never uses them. heap=N fills N MiB, which this function returns.
std::span<char> grow() {
    for (long left = number("mapped", 0); left > 0; --left) map_memory(1UL << 30U);
    if (number("heap", 0) == 0) return {};
    const std::span<char> heap = map_memory(static_cast<std::size_t>(number("heap", 0)) << 20U);
    write_to_pages(heap);
    return heap;
}

// meanwhile=COMMAND runs a shell command over and over in another thread.
void* run_meanwhile(void* /*unused*/) {
    // NOLINTNEXTLINE(cert-env33-c)
    while (!finished) require(std::system(setting("meanwhile")) != -1, "system");
    return nullptr;
}

void reap_children(int /*signal*/) {
    const int saved = errno;
    while (waitpid(-1, nullptr, WNOHANG) > 0) {
    }
    errno = saved;
}

void die_of_child(int /*signal*/) {
    _exit(3);
}

// timer=N has a signal interrupt the program every N milliseconds, where N is below 1000.
void start_timer() {
    const suseconds_t microseconds = 1000 * number("timer", 0);
    const itimerval timer{{0, microseconds}, {0, microseconds}};
    require(std::signal(SIGALRM, [](int /*signal*/) { ++timer_signals; }) != SIG_ERR, "signal");
    require(setitimer(ITIMER_REAL, &timer, nullptr) == 0, "setitimer");
}

// uid=N becomes that user; ruid=N or rgid=N only in the real id, as in a set-id program. sigchld=ignore, reap
// or fatal.
void set_up_process() {
    if (setting("uid") != nullptr) {
        const auto id = static_cast<uid_t>(number("uid", 0));
        require(setgroups(0, nullptr) == 0 && setresgid(id, id, id) == 0 && setresuid(id, id, id) == 0,
                "uid");
    }
    if (setting("ruid") != nullptr) {
        require(setresuid(static_cast<uid_t>(number("ruid", 0)), 0, 0) == 0, "ruid");
    }
    if (setting("rgid") != nullptr) require(setregid(static_cast<gid_t>(number("rgid", 0)), 0) == 0, "rgid");
    if (const char* way = setting("sigchld")) {
        const auto handler = same(way, "fatal") ? die_of_child : reap_children;
        require(std::signal(SIGCHLD, same(way, "ignore") ? SIG_IGN : handler) != SIG_ERR, "sigchld");
    }
}

}  // namespace

// libpam logs through the fortified form of syslog(3).
extern "C" [[gnu::visibility("default"), gnu::format(printf, 3, 4)]] void print_log(
    int priority, int flag, const char* format, ...) __asm__("__syslog_chk");

// NOLINTNEXTLINE(cert-dcl50-cpp): the signature is glibc's
void print_log(int priority, int /*flag*/, const char* format, ...) {
    std::array<char, 4096> line{};
    va_list arguments;
    va_start(arguments, format);
    const int size = std::vsnprintf(line.data(), line.size(), format, arguments);
    va_end(arguments);
    std::printf("log <%d> %s\n", priority & 7, size >= 0 ? line.data() : format);
}

int main(int argc, char** argv) {
    settings = argv + 1;
    for (operands = settings; operands != argv + argc && std::strchr(*operands, '=') != nullptr;) ++operands;
    require(argv + argc - operands >= 3, "usage: pam_client [SETTING=VALUE]... SERVICE USER STEP...");
    require(std::setvbuf(stdout, nullptr, _IOLBF, 0) == 0, "setvbuf");
    set_up_process();
    if (setting("timer") != nullptr) start_timer();
    const std::span<char> heap = grow();
    cancel_threads();

    pthread_t meanwhile{};
    if (setting("meanwhile") != nullptr) {
        require(pthread_create(&meanwhile, nullptr, run_meanwhile, nullptr) == 0, "thread");
    }
    // threads=N runs the handles in that many threads at once.
    std::array<pthread_t, 64> threads{};
    const auto extra = static_cast<std::size_t>(number("threads", 1) - 1);
    require(extra < threads.size(), "threads");
    for (std::size_t i = 0; i < extra; ++i) {
        require(pthread_create(&threads[i], nullptr, run_handles, nullptr) == 0, "thread");
    }
    if (setting("stack") != nullptr) {
        run_handles_on_small_stack();
    } else {
        run_handles(nullptr);
    }
    for (std::size_t i = 0; i < extra; ++i) pthread_join(threads[i], nullptr);
    finished = true;
    if (setting("meanwhile") != nullptr) pthread_join(meanwhile, nullptr);

    if (setting("timer") != nullptr) std::printf("signals %d\n", timer_signals.load());
    if (!heap.empty()) std::printf("copied %ld\n", write_to_pages(heap));
    if (waitpid(-1, nullptr, WNOHANG | __WALL) >= 0) std::puts("children left");

    // pause=yes waits for the end of standard input, so that the process can be examined.
    if (setting("pause") != nullptr) {
        std::puts("paused");
        static_cast<void>(std::getchar());
    }
    return failures == 0 ? 0 : 1;
}
