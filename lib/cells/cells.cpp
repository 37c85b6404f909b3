// This file keeps a pool of cells for each thread, sends them the hashing requests, and raises the alarm if
// OpenSSL and Nettle disagree. It also decides whether hashing may go on without cells.

#include "cells/cells.h"

#include <syslog.h>
#include <unistd.h>

#include <algorithm>
#include <climits>
#include <cmath>
#include <map>
#include <thread>
#include <utility>

#include "cells/cell.h"
#include "cells/library.h"
#include "cells/reply.h"

namespace crooked {

using namespace cell;

namespace {

// A Question is a request that is ready to be sent.
struct Question {
    explicit Question(Request::Verb verb) { request->verb = verb; }

    std::unique_ptr<Wiped<Request>> request = std::make_unique<Wiped<Request>>();
    std::size_t bulk_size = 0;
    double work = 0;  // what crypt will cost, in the unit of work_of()
};

Question question_of_chain(Version version, std::span<const Block, ell> r, const Block& x, Bytes rest) {
    Question question(version == Version::one ? Request::Verb::correct : Request::Verb::correct2);
    Request& request = *question.request;
    if (rest.size() > request.rest.size()) fail(Fault::refused, "the chain is too long");
    request.x = x;
    request.number = static_cast<std::uint32_t>(rest.size());
    std::ranges::copy(rest, request.rest.begin());
    std::copy(r.begin(), r.end(), request.bulk.begin());
    question.bulk_size = randomness_size;
    return question;
}

Question question_of_crypt(const Secret& phrase, const std::string& setting) {
    Question question(Request::Verb::crypt);
    Request& request = *question.request;
    if (phrase.size() >= request.phrase.size() || setting.size() > max_hash_size) {
        fail(Fault::system, "crypt(3) failed: its input is too long");
    }
    phrase.reveal().copy(request.phrase.data(), phrase.size());
    setting.copy(request.setting.data(), setting.size());
    question.work = work_of(setting);
    return question;
}

struct Exchange {
    Name library;
    const Question& question;
    Received& reply;
};

const char* file_of(Name name) {
    return name == Name::openssl  ? CROOKED_LIBCRYPTO
           : name == Name::nettle ? CROOKED_LIBNETTLE
                                  : CROOKED_LIBCRYPT;
}

std::string describe_failure(const Greeting& greeting) {
    return concat("cannot start crooked-cell: ",
                  greeting.state == Greeting::State::filtered ? "a system-call filter forbids its sandbox"
                  : greeting.cause == Greeting::no_allowance
                      ? "seccomp filters have used up net.core.bpf_jit_limit"
                  : greeting.cause != 0 ? std::generic_category().message(greeting.cause)
                                        : "it died or stalled");
}

}  // namespace

// A CellSet holds the cells that one thread uses for one purpose. If the set is empty, the libraries run in
// this process.
class Cells::CellSet : crooked::NotCopyable {
  public:
    explicit CellSet(Purpose purpose) : purpose_(purpose) {}
    ~CellSet() { end(); }

    // A cell is killed when the thread that started it ends, so no other thread may rely on it.
    [[nodiscard]] bool belongs_to_this_thread() const { return thread_ == gettid(); }
    [[nodiscard]] Purpose purpose() const { return purpose_; }
    [[nodiscard]] bool has_lost_a_cell() const {
        return std::ranges::any_of(cells_, [](const auto& cell) { return cell.second.child().has_ended(); });
    }

    // Returns the cells' greeting. Unless that says "sandboxed", the set is left empty.
    Greeting start(Child::Visibility visibility) {
        const User user = own_user();
        Mode mode;
        Greeting greeting = try_to_start(user, mode, visibility);
        // systemd's usual filter kills a process for using Landlock, and allows the rest of the sandbox.
        if (greeting.state == Greeting::State::filtered) {
            mode.landlock = Landlock::skipped;
            greeting = try_to_start(user, mode, visibility);
        }
        // The calling program's limit on tasks may leave room for one login at a time. The pauses differ
        // between processes, so that two logins do not collide again.
        for (int tries = 0; tries < 20 && greeting.cause == EAGAIN; ++tries) {
            std::this_thread::sleep_for(std::chrono::milliseconds(20 + 10 * tries + gettid() * 7 % 23));
            greeting = try_to_start(user, mode, visibility);
        }
        if (greeting.cause != Greeting::no_allowance) return greeting;
        // A user has brought this try about, so its failure must not count as a refusal by policy.
        const Greeting second = try_to_start(user, {mode.landlock, Allowance::exceeded}, visibility);
        return second.state == Greeting::State::sandboxed ? second : greeting;
    }

    // Every cell gets the request before any is waited for, so that they work side by side.
    void ask(std::initializer_list<Exchange> exchanges) const {
        for (const auto& [name, question, reply] : exchanges) {
            reply.library = file_of(name);
            const Bytes packet(reinterpret_cast<const std::uint8_t*>(question.request.get()),
                               head_size + question.bulk_size);
            if (!cells_.empty()) cells_.at(name).send(packet);
        }
        for (const auto& [name, question, reply] : exchanges) {
            // A costly setting gets a hundred times as long as it should take, and at most a day.
            const std::chrono::milliseconds extra(
                std::lround(std::min(100 * question.work / work_per_millisecond, 864e5)));
            reply.size = cells_.empty() ? Library(name).answer(*question.request,
                                                               head_size + question.bulk_size, *reply.bytes)
                                        : cells_.at(name).receive(*reply.bytes, least_patience + extra);
        }
    }

  private:
    Greeting try_to_start(User user, Mode mode, Child::Visibility visibility) {
        for (const Name name : {Name::openssl, Name::nettle, Name::crypt}) {
            if (purpose_ == Purpose::salting && name != Name::crypt) continue;
            cells_.try_emplace(name, name, user, mode, visibility);
        }
        std::vector<Greeting> greetings;
        for (auto& [name, cell] : cells_) greetings.push_back(cell.greeting());
        Greeting result = greetings.front();
        // A policy treats all cells alike. If one got further than another, its library may have run, and the
        // failure must not count as a refusal by policy.
        for (const Greeting& greeting : greetings) {
            if (greeting.state == result.state) continue;
            result = {Greeting::State::failed, false, false, std::max(greeting.cause, result.cause)};
        }
        if (result.state != Greeting::State::sandboxed) end();
        return result;
    }

    void end() {
        for (const auto& [name, cell] : cells_) cell.child().hang_up();  // so that they end side by side
        cells_.clear();
    }

    Purpose purpose_;
    pid_t thread_ = gettid();
    std::map<Name, Cell> cells_;
};

Cells::Cells(Isolation isolation, Log log, Child::Visibility visibility)
    : log_(std::move(log)), visibility_(visibility), isolation_(isolation) {}

Cells::~Cells() = default;

std::unique_ptr<Cells::CellSet> Cells::take_or_start(Purpose purpose) const {
    const std::scoped_lock held(mutex_);
    const auto idle = std::ranges::find_if(
        idle_, [&](const auto& set) { return set->purpose() == purpose && set->belongs_to_this_thread(); });
    if (idle != idle_.end()) {
        std::unique_ptr<CellSet> set = std::move(*idle);
        idle_.erase(idle);
        return set;
    }
    std::erase_if(idle_,
                  [](const auto& set) { return !set->belongs_to_this_thread() && set->has_lost_a_cell(); });

    auto set = std::make_unique<CellSet>(purpose);
    if (isolation_ == Isolation::off) return set;
    const Greeting greeting = set->start(visibility_);
    if (greeting.state == Greeting::State::sandboxed) {
        isolation_ = Isolation::required;  // a library has run now, so there is no falling back any more
        sandbox_ = greeting;
        return set;
    }
    const std::string problem = describe_failure(greeting);
    if (greeting.state == Greeting::State::failed || sandbox_) fail(Fault::system, problem);
    if (isolation_ == Isolation::required) throw CellsForbidden(Fault::system, problem);
    isolation_ = Isolation::off;
    if (log_) log_(LOG_WARNING, problem + "; hashing in this process, without isolation");
    return set;
}

// If the work throws, its cells end and are never used again.
template <typename Work>
auto Cells::with_cells(Purpose purpose, const Work& work) const {
    std::unique_ptr<CellSet> set = take_or_start(purpose);
    auto result = work(*set);
    const std::scoped_lock held(mutex_);
    idle_.push_back(std::move(set));
    return result;
}

void Cells::start() const {
    with_cells(Purpose::hashing, [](const CellSet& /*set*/) { return true; });
}

bool Cells::has_lost_a_cell() const {
    const std::scoped_lock held(mutex_);
    return std::ranges::any_of(idle_, [](const auto& set) { return set->has_lost_a_cell(); });
}

std::shared_ptr<const KnownRandomness> Cells::learn(std::span<const Block, ell> r) const {
    const auto known = std::make_shared<KnownRandomness>();
    std::ranges::copy(r, known->r.begin());
    correct(Version::one, r, Block{}, {}, known->c_of_zero);
    return known;
}

void Cells::correct(Version version, std::span<const Block, ell> r, const Block& x, Bytes rest,
                    Block& out) const {
    if (version == Version::one && rest.empty() && equal_secrets(x, Block{}) && known_ &&
        std::ranges::equal(r, known_->r)) {
        out = known_->c_of_zero;
        return;
    }
    const Question chain = question_of_chain(version, r, x, rest);
    with_cells(Purpose::hashing, [&](const CellSet& cells) {
        Received openssl;
        Received nettle;
        cells.ask({{Name::openssl, chain, openssl}, {Name::nettle, chain, nettle}});
        accept_if_equal(openssl, nettle, out);
        return true;
    });
}

// The alarm is raised here, where no caller that tolerates a failure can lose it, and it stays raised.
void Cells::accept_if_equal(const Received& openssl, const Received& nettle, Block& out) const {
    if (!equal_secrets(openssl.within(hash_size, hash_size), nettle.within(hash_size, hash_size)) ||
        has_raised_alarm()) {
        raise_alarm("the SHA-512 of OpenSSL (" CROOKED_LIBCRYPTO ") and of Nettle (" CROOKED_LIBNETTLE
                    ") disagree: one of them is broken or has a backdoor");
        fail(Fault::system, "the two SHA-512 libraries disagree; reinstall both from a trusted source");
    }
    std::copy_n(openssl.bytes->begin(), out.size(), out.begin());
}

void Cells::raise_alarm(const std::string& sign) const {
    if (!alarmed_.exchange(true) && log_) log_(LOG_ALERT, sign);
}

Secret Cells::crypt(const Secret& phrase, const std::string& setting) const {
    const Question question = question_of_crypt(phrase, setting);
    return with_cells(Purpose::hashing, [&](const CellSet& cells) {
        Received reply;
        cells.ask({{Name::crypt, question, reply}});
        return Secret(reply.text(max_hash_size));
    });
}

Secret Cells::crypt_beside_c2(const Secret& phrase, const std::string& setting, std::span<const Block, ell> r,
                              const Block& x, Block& out) const {
    const Question slow = question_of_crypt(phrase, setting);
    const Question step = question_of_chain(Version::two, r, x, {});
    return with_cells(Purpose::hashing, [&](const CellSet& cells) {
        Received hash;
        Received openssl;
        Received nettle;
        cells.ask({{Name::crypt, slow, hash}, {Name::openssl, step, openssl}, {Name::nettle, step, nettle}});
        accept_if_equal(openssl, nettle, out);
        return Secret(hash.text(max_hash_size));
    });
}

// A setting is stored as the library made it. It comes from a cell of its own, which has seen no password
// that it could hide in the salt.
std::string Cells::gensalt(std::string_view prefix, std::uint32_t cost, const Entropy& entropy) const {
    const Question question(Request::Verb::gensalt);
    question.request->number = cost;
    prefix.copy(question.request->setting.data(), max_hash_size);
    std::copy(entropy.begin(), entropy.end(), question.request->x.begin());
    return with_cells(Purpose::salting, [&](const CellSet& cells) {
        Received reply;
        cells.ask({{Name::crypt, question, reply}});
        return std::string(reply.text(max_hash_size));
    });
}

void Cells::digest_each(Bytes inputs, std::size_t size, Reply& openssl, Reply& nettle) const {
    Question question(Request::Verb::digest_each);
    const std::size_t expected = inputs.size() / size * hash_size;
    if (inputs.size() > randomness_size || expected > sizeof(Reply)) fail(Fault::refused, "too many inputs");
    question.request->number = static_cast<std::uint32_t>(size);
    std::memcpy(question.request->bulk.data(), inputs.data(), inputs.size());
    question.bulk_size = inputs.size();
    with_cells(Purpose::hashing, [&](const CellSet& cells) {
        Received first;
        Received second;
        cells.ask({{Name::openssl, question, first}, {Name::nettle, question, second}});
        std::ranges::copy(first.within(expected, expected), openssl.begin());
        return std::ranges::copy(second.within(expected, expected), nettle.begin()).out;
    });
}

std::string Cells::path_of(Name name) const {
    return with_cells(Purpose::hashing, [&](const CellSet& cells) {
        Received reply;
        cells.ask({{name, Question(Request::Verb::path), reply}});
        return std::string(reply.text(PATH_MAX));
    });
}

std::optional<Greeting> Cells::sandbox() const {
    const std::scoped_lock held(mutex_);
    return sandbox_;
}

}  // namespace crooked
