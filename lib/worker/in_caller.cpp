// This is the function that pam_crooked.so finds with dlopen, when a request is to be answered inside the
// calling program. protocol/protocol.h describes it. The module decides when that is allowed.
#include "worker/responder.h"

using namespace crooked;

extern "C" CROOKED_PRIVATE void crooked_answer(const void* bytes, std::size_t size, protocol::Deliver deliver,
                                               void* context) {
    const protocol::Reply reply = protocol::catching_faults([&] {
        if (const auto refusal = protocol::find_refusal({static_cast<const char*>(bytes), size}))
            return *refusal;
        Session session(log_through_module([&](const protocol::Reply& line) { deliver(context, &line); }),
                        Child::Visibility::hidden);
        return Responder(session, Responder::Place::in_caller)
            .answer(*static_cast<const protocol::Request*>(bytes));
    });
    deliver(context, &reply);
}

static_assert(std::is_same_v<decltype(&crooked_answer), protocol::AnswerFunction>);
