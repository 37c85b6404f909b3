#include "cells/cells.h"

#include <sys/auxv.h>
#include <syslog.h>
#include <unistd.h>

#include <algorithm>
#include <climits>
#include <cmath>
#include <map>

#include "cells/library.h"
#include "cells/process.h"
#include "cells/reply.h"

namespace crooked {

using namespace cell;

namespace {

// Whoever runs a set-id program chooses its limits. The ids at its start tell even after it has changed them.
bool is_set_id() {
    return getauxval(AT_UID) != getauxval(AT_EUID) || getauxval(AT_GID) != getauxval(AT_EGID) ||
           getuid() != geteuid() || getgid() != getegid();
}

std::unique_ptr<Wiped<Request>> request_to(Request::Verb verb) {
    auto request = std::make_unique<Wiped<Request>>();
    request->verb = verb;
    return request;
}

}  // namespace

// The cells that one thread works with. With none, the libraries run in this process.
class Cells::Crew {
  public:
    Crew() = default;
    Crew(const Crew&) = delete;
    Crew& operator=(const Crew&) = delete;
    ~Crew() {
        for (const auto& [name, process] : cells_) process.hang_up();  // so that they end side by side
    }

    // Returns the first refusal, if there is one.
    Greeting start(const std::vector<Name>& names, User user, Landlock landlock) {
        for (const Name name : names) cells_.try_emplace(name, name, user, landlock);
        std::vector<Greeting> greetings;
        for (auto& [name, process] : cells_) greetings.push_back(process.greeting());
        // Policy treats all cells alike. If some got further than others, a library may have run.
        for (const Greeting& greeting : greetings) {
            if (greeting.state != greetings.front().state) {
                return {Greeting::State::failed, false, false,
                        std::max(greeting.cause, greetings.front().cause)};
            }
        }
        return greetings.front();
    }

    // All get the request before any is waited for.
    void ask(const Request& request, std::size_t bulk_size,
             std::initializer_list<std::pair<Name, Received*>> asked, double work = 0) const {
        const Bytes packet(reinterpret_cast<const std::uint8_t*>(&request), head_size + bulk_size);
        // A hundred times what the work should take, and at most a day.
        const std::chrono::milliseconds extra(
            std::lround(std::min(100 * work / work_per_millisecond, 864e5)));
        for (const auto& [name, reply] : asked) {
            reply->library = name == Name::openssl  ? CROOKED_LIBCRYPTO
                             : name == Name::nettle ? CROOKED_LIBNETTLE
                                                    : CROOKED_LIBCRYPT;
            if (!cells_.empty()) cells_.at(name).send(packet);
        }
        for (const auto& [name, reply] : asked) {
            reply->size = cells_.empty() ? Library(name).answer(request, packet.size(), reply->bytes)
                                         : cells_.at(name).receive(reply->bytes, least_patience + extra);
        }
    }

  private:
    std::map<Name, Process> cells_;
};

std::optional<Isolation> isolation_named(std::string_view name) {
    if (name == "auto") return Isolation::automatic;
    if (name == "required") return Isolation::required;
    return name == "off" ? std::optional(Isolation::off) : std::nullopt;
}

Cells::Cells(Isolation isolation, Log log) : log_(std::move(log)), isolation_(isolation) {}

Cells::~Cells() = default;

std::unique_ptr<Cells::Crew> Cells::hire(Trade trade) const {
    const std::scoped_lock held(mutex_);
    if (auto& idle = idle_.at(static_cast<std::size_t>(trade)); !idle.empty()) {
        std::unique_ptr<Crew> crew = std::move(idle.back());
        idle.pop_back();
        return crew;
    }
    if (isolation_ == Isolation::off) return std::make_unique<Crew>();

    const auto names = trade == Trade::hashing ? std::vector{Name::openssl, Name::nettle, Name::crypt}
                                               : std::vector{Name::crypt};
    const User user = own_user();
    auto crew = std::make_unique<Crew>();
    Greeting greeting = crew->start(names, user, Landlock::tried);
    if (greeting.state == Greeting::State::filtered) {
        // systemd's usual filter kills for Landlock, and allows the rest of the lock.
        crew = std::make_unique<Crew>();
        greeting = crew->start(names, user, Landlock::skipped);
    }
    if (greeting.state == Greeting::State::locked) {
        isolation_ = Isolation::required;  // a library has run, so there is no falling back any more
        lock_ = greeting;
        return crew;
    }
    const bool filtered = greeting.state == Greeting::State::filtered;
    const std::string problem = concat("cannot start crooked-cell: ",
                                       filtered              ? "a system-call filter forbids its lock"
                                       : greeting.cause != 0 ? std::generic_category().message(greeting.cause)
                                                             : "it died or stalled");
    const bool by_policy = filtered || greeting.state == Greeting::State::forbidden;
    if (!by_policy || isolation_ == Isolation::required || is_set_id()) fail(Fault::system, problem);
    isolation_ = Isolation::off;
    if (log_) log_(LOG_WARNING, problem + "; hashing in this process, without isolation");
    return std::make_unique<Crew>();
}

// A crew whose work has failed is never used again.
template <typename Work>
auto Cells::with_crew(Trade trade, const Work& work) const {
    std::unique_ptr<Crew> crew = hire(trade);
    auto result = work(*crew);
    const std::scoped_lock held(mutex_);
    idle_.at(static_cast<std::size_t>(trade)).push_back(std::move(crew));
    return result;
}

void Cells::correct(std::span<const Block, ell> r, const Block& x, Bytes rest, Block& out) const {
    const auto request = request_to(Request::Verb::correct);
    if (rest.size() > request->rest.size()) fail(Fault::refused, "the chain is too long");
    request->x = x;
    request->number = static_cast<std::uint32_t>(rest.size());
    std::ranges::copy(rest, request->rest.begin());
    std::copy(r.begin(), r.end(), request->bulk.begin());
    Received openssl;
    Received nettle;
    const bool agree = with_crew(Trade::hashing, [&](const Crew& crew) {
        crew.ask(*request, randomness_size, {{Name::openssl, &openssl}, {Name::nettle, &nettle}});
        return equal_secrets(openssl.within(hash_size, hash_size), nettle.within(hash_size, hash_size));
    });
    // The alarm is raised here, where no caller that tolerates a failure can lose it, and it stays raised.
    const std::scoped_lock held(mutex_);
    if (!agree || alarmed_) {
        const std::string alarm =
            "the SHA-512 of OpenSSL (" CROOKED_LIBCRYPTO ") and of Nettle (" CROOKED_LIBNETTLE
            ") disagree: one of them is broken or has a backdoor";
        if (!std::exchange(alarmed_, true) && log_) log_(LOG_ALERT, alarm);
        fail(Fault::system, "the two SHA-512 libraries disagree; reinstall both from a trusted source");
    }
    std::copy_n(openssl.bytes.begin(), out.size(), out.begin());
}

Secret Cells::crypt(const Secret& phrase, const std::string& setting) const {
    const auto request = request_to(Request::Verb::crypt);
    if (phrase.size() >= request->phrase.size() || setting.size() > max_hash_size) {
        fail(Fault::system, "crypt(3) failed: its input is too long");
    }
    phrase.reveal().copy(request->phrase.data(), phrase.size());
    setting.copy(request->setting.data(), setting.size());
    return with_crew(Trade::hashing, [&](const Crew& crew) {
        Received reply;
        crew.ask(*request, 0, {{Name::crypt, &reply}}, work_of(setting));
        return Secret(reply.text(max_hash_size));
    });
}

// A setting is stored as it comes, so it comes from a cell that has seen no password to hide in it.
std::string Cells::gensalt(std::string_view prefix, std::uint32_t cost, const Entropy& entropy) const {
    const auto request = request_to(Request::Verb::gensalt);
    request->number = cost;
    prefix.copy(request->setting.data(), max_hash_size);
    std::copy(entropy.begin(), entropy.end(), request->x.begin());
    return with_crew(Trade::salting, [&](const Crew& crew) {
        Received reply;
        crew.ask(*request, 0, {{Name::crypt, &reply}});
        return std::string(reply.text(max_hash_size));
    });
}

void Cells::digest_each(Bytes inputs, std::size_t size, Reply& openssl, Reply& nettle) const {
    const auto request = request_to(Request::Verb::digest_each);
    const std::size_t expected = inputs.size() / size * hash_size;
    if (inputs.size() > randomness_size || expected > sizeof(Reply)) fail(Fault::refused, "too many inputs");
    request->number = static_cast<std::uint32_t>(size);
    std::memcpy(request->bulk.data(), inputs.data(), inputs.size());
    with_crew(Trade::hashing, [&](const Crew& crew) {
        Received first;
        Received second;
        crew.ask(*request, inputs.size(), {{Name::openssl, &first}, {Name::nettle, &second}});
        std::ranges::copy(first.within(expected, expected), openssl.begin());
        return std::ranges::copy(second.within(expected, expected), nettle.begin()).out;
    });
}

std::string Cells::path_of(Name name) const {
    return with_crew(Trade::hashing, [&](const Crew& crew) {
        Received reply;
        crew.ask(*request_to(Request::Verb::path), 0, {{name, &reply}});
        return std::string(reply.text(PATH_MAX));
    });
}

std::optional<Greeting> Cells::lock() const {
    const std::scoped_lock held(mutex_);
    return lock_;
}

}  // namespace crooked
