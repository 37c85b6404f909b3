// This is the function that pam_crooked.so finds with dlopen, when a request is to be answered inside the
// calling program. protocol/protocol.h describes it. The module decides when that is allowed.
#include <pthread.h>
#include <sys/mman.h>
#include <ucontext.h>
#include <unistd.h>

#include "requests/responder.h"

using namespace crooked;

namespace {

// A password change takes more than 32 KB of stack, together with the hash libraries.
constexpr std::size_t least_stack = 96U << 10U;
constexpr std::size_t spare_stack_size = 512U << 10U;
constexpr std::size_t guard_size = 64U << 10U;  // the largest page

struct Question {
    const void* bytes;
    std::size_t size;
    protocol::Deliver deliver;
    void* context;
};

[[gnu::noinline]] void answer(const Question& question) {
    const auto deliver = [&](const protocol::Reply& reply) { question.deliver(question.context, &reply); };
    deliver(protocol::catching_faults([&] {
        if (const auto refusal =
                protocol::find_refusal({static_cast<const char*>(question.bytes), question.size})) {
            return *refusal;
        }
        Session session(log_through_module(deliver), Child::Visibility::hidden);
        return Responder(session, Responder::Place::in_caller)
            .answer(*static_cast<const protocol::Request*>(question.bytes));
    }));
}

// The main thread's stack grows on demand, and asking for its size would mean reading /proc.
bool stack_is_small() {
    pthread_attr_t attributes{};
    if (gettid() == getpid() || pthread_getattr_np(pthread_self(), &attributes) != 0) return false;
    void* bottom = nullptr;
    std::size_t size = 0;
    pthread_attr_getstack(&attributes, &bottom, &size);
    pthread_attr_destroy(&attributes);
    const auto here = reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0));
    return here - reinterpret_cast<std::uintptr_t>(bottom) < least_stack;
}

// makecontext(3) passes only arguments of type int, so the question's address travels in two halves.
void answer_at(unsigned high, unsigned low) {
    const auto address = static_cast<std::uintptr_t>(std::uint64_t{high} << 32U | low);
    answer(*reinterpret_cast<const Question*>(address));  // NOLINT(performance-no-int-to-ptr)
}

// Returns false if it has not answered, for lack of memory.
bool answer_on_spare_stack(const Question& question) {
    void* stack = mmap(nullptr, spare_stack_size, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);
    if (stack == MAP_FAILED) return false;
    ucontext_t caller{};
    ucontext_t spare{};
    bool has_answered = false;
    if (mprotect(stack, guard_size, PROT_NONE) == 0 && getcontext(&spare) == 0) {
        spare.uc_stack.ss_sp = stack;
        spare.uc_stack.ss_size = spare_stack_size;
        spare.uc_link = &caller;
        const std::uint64_t address = reinterpret_cast<std::uintptr_t>(&question);
        makecontext(&spare, reinterpret_cast<void (*)()>(answer_at), 2, static_cast<unsigned>(address >> 32U),
                    static_cast<unsigned>(address));
        has_answered = swapcontext(&caller, &spare) == 0;
    }
    munmap(stack, spare_stack_size);
    return has_answered;
}

}  // namespace

extern "C" CROOKED_PRIVATE void crooked_answer(const void* bytes, std::size_t size, protocol::Deliver deliver,
                                               void* context) {
    const Question question{bytes, size, deliver, context};
    if (!stack_is_small()) {
        answer(question);
    } else if (!answer_on_spare_stack(question)) {
        static constexpr protocol::Reply no_memory{protocol::version,  Result::fault, 0, 0, 0,
                                                   {{"out of memory"}}};
        deliver(context, &no_memory);
    }
}

static_assert(std::is_same_v<decltype(&crooked_answer), protocol::AnswerFunction>);
