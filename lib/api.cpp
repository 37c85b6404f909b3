// This file implements the public C interface of crooked.h. Each function checks its arguments, calls the
// library's C++ code, and turns any exception into a status code.
#include <crooked/crooked.h>
#include <cxxabi.h>
#include <syslog.h>

#include "base/error.h"
#include "cells/cells.h"
#include "cells/library.h"
#include "hash/policy.h"
#include "store/seal.h"

using namespace crooked;

static_assert(CROOKED_RANDOMNESS_SIZE == randomness_size && CROOKED_BLOCK_SIZE == sizeof(Block) &&
              CROOKED_DIGEST_SIZE == sizeof(Digest));

namespace {

// This class runs the hash libraries inside the calling program. It takes SHA-512 from OpenSSL or from the
// program's own hash function, and no second library checks the result.
class InCallersProcess final : public Libraries {
  public:
    InCallersProcess(crooked_hash_fn function, void* context) : function_(function), context_(context) {
        if (function == nullptr && !openssl_.emplace(cell::Name::openssl).is_loaded()) {
            fail(Fault::system, "OpenSSL does not provide SHA-512");
        }
    }

    void digest_each(Bytes inputs, std::size_t size, std::span<std::uint8_t> digests) const {
        if (openssl_) {
            openssl_->digest_each(inputs, size, digests);
        } else if (function_(context_, inputs.data(), size, inputs.size() / size, digests.data()) != 0) {
            fail(Fault::system, "the caller's hash failed");
        }
    }

    void correct(Version version, std::span<const Block, ell> r, const Block& x, Bytes rest,
                 Block& out) const override {
        compute_chain(version, *this, r, x, rest, out);
    }
    [[nodiscard]] Secret crypt(const Secret& phrase, const std::string& setting) const override {
        return rest_.crypt(phrase, setting);
    }
    [[nodiscard]] std::string gensalt(std::string_view prefix, std::uint32_t cost,
                                      const Entropy& entropy) const override {
        return rest_.gensalt(prefix, cost, entropy);
    }

  private:
    crooked_hash_fn function_;
    void* context_;
    std::optional<cell::Library> openssl_;
    Cells rest_{Isolation::off};
};

// Runs `body` and turns an exception into a status code, because no exception may reach C code.
template <typename Body>
crooked_status catching_exceptions(const Body& body) {
    try {
        return body();
    } catch (const Error& error) {
        if (error.fault() == Fault::refused) return CROOKED_ERR_ARGUMENT;
        return error.fault() == Fault::damaged || error.fault() == Fault::unsupported ? CROOKED_ERR_RECORD
                                                                                      : CROOKED_ERR_SYSTEM;
    } catch (const std::bad_alloc&) {
        return CROOKED_ERR_MEMORY;
    } catch (const abi::__forced_unwind&) {
        throw;  // the thread is being cancelled
    } catch (...) {
        return CROOKED_ERR_SYSTEM;
    }
}

// Copies at most one byte more than the limit, which is enough for a long password to be refused later.
Secret bounded_password(const char* password, std::size_t size) {
    return Secret({password, std::min(size, max_password_size + 1)});
}

}  // namespace

struct crooked_oracle {
    // If `own` is null, each call on the handle starts its own cells and ends them before it returns.
    crooked_oracle(Randomness r, std::shared_ptr<const Libraries> own)
        : randomness(std::move(r)), in_process(std::move(own)), id(Oracle(*libraries(), randomness).id()) {}

    [[nodiscard]] std::shared_ptr<const Libraries> libraries() const {
        const auto log = [](int priority, const std::string& message) {
            syslog(LOG_AUTHPRIV | priority, "libcrooked: %s", message.c_str());
        };
        return in_process ? in_process
                          : std::make_shared<Cells>(Isolation::required, log, Child::Visibility::hidden);
    }

    [[nodiscard]] Oracle over(const Libraries& these) const { return {these, randomness, id}; }

    Randomness randomness;
    std::shared_ptr<const Libraries> in_process;
    std::string id;
};

crooked_status crooked_draw(crooked_hash_fn hash, void* context, crooked_oracle** oracle) {
    if (oracle == nullptr) return CROOKED_ERR_ARGUMENT;
    *oracle = nullptr;
    return catching_exceptions([&] {
        *oracle = new crooked_oracle(Randomness::draw(), std::make_shared<InCallersProcess>(hash, context));
        return CROOKED_OK;
    });
}

crooked_status crooked_load(const unsigned char* randomness, size_t size, crooked_hash_fn hash, void* context,
                            crooked_oracle** oracle) {
    if (oracle != nullptr) *oracle = nullptr;
    if (oracle == nullptr || randomness == nullptr) return CROOKED_ERR_ARGUMENT;
    return catching_exceptions([&] {
        *oracle = new crooked_oracle(Randomness({randomness, size}),
                                     std::make_shared<InCallersProcess>(hash, context));
        return CROOKED_OK;
    });
}

crooked_status crooked_isolate(const unsigned char* randomness, size_t size, crooked_oracle** oracle) {
    if (oracle != nullptr) *oracle = nullptr;
    if (oracle == nullptr || (randomness == nullptr && size != 0)) return CROOKED_ERR_ARGUMENT;
    return catching_exceptions([&] {
        *oracle = new crooked_oracle(
            randomness != nullptr ? Randomness({randomness, size}) : Randomness::draw(), nullptr);
        return CROOKED_OK;
    });
}

void crooked_free(crooked_oracle* oracle) {
    delete oracle;
}

crooked_status crooked_export(const crooked_oracle* oracle, unsigned char* randomness, size_t size) {
    if (oracle == nullptr || randomness == nullptr || size != randomness_size) return CROOKED_ERR_ARGUMENT;
    std::memcpy(randomness, oracle->randomness.bytes().data(), size);
    return CROOKED_OK;
}

const char* crooked_id(const crooked_oracle* oracle) {
    return oracle != nullptr ? oracle->id.c_str() : nullptr;
}

namespace {

crooked_status correct_block(Version version, const crooked_oracle* oracle, const unsigned char* input,
                             unsigned char* output) {
    if (oracle == nullptr || input == nullptr || output == nullptr) return CROOKED_ERR_ARGUMENT;
    return catching_exceptions([&] {
        Wiped<Block> x;
        Wiped<Block> y;
        std::memcpy(x.data(), input, x.size());
        oracle->libraries()->correct(version, oracle->randomness.terms(), x, {}, y);
        std::memcpy(output, y.data(), y.size());
        return CROOKED_OK;
    });
}

crooked_status hash_message(Version version, const crooked_oracle* oracle, const char* label,
                            const void* message, size_t size, unsigned char* digest) {
    if (oracle == nullptr || label == nullptr || (message == nullptr && size != 0) || digest == nullptr) {
        return CROOKED_ERR_ARGUMENT;
    }
    return catching_exceptions([&] {
        Wiped<Digest> out;
        oracle->over(*oracle->libraries())
            .hash(version, label, {static_cast<const std::uint8_t*>(message), size}, out);
        std::memcpy(digest, out.data(), out.size());
        return CROOKED_OK;
    });
}

}  // namespace

crooked_status crooked_correct(const crooked_oracle* oracle, const unsigned char input[CROOKED_BLOCK_SIZE],
                               unsigned char output[CROOKED_BLOCK_SIZE]) {
    return correct_block(Version::one, oracle, input, output);
}

crooked_status crooked_correct2(const crooked_oracle* oracle, const unsigned char input[CROOKED_BLOCK_SIZE],
                                unsigned char output[CROOKED_BLOCK_SIZE]) {
    return correct_block(Version::two, oracle, input, output);
}

crooked_status crooked_hash(const crooked_oracle* oracle, const char* label, const void* message, size_t size,
                            unsigned char digest[CROOKED_DIGEST_SIZE]) {
    return hash_message(Version::one, oracle, label, message, size, digest);
}

crooked_status crooked_hash2(const crooked_oracle* oracle, const char* label, const void* message,
                             size_t size, unsigned char digest[CROOKED_DIGEST_SIZE]) {
    return hash_message(Version::two, oracle, label, message, size, digest);
}

crooked_status crooked_password_hash(const crooked_oracle* oracle, const char* password, size_t size,
                                     const char* method, unsigned cost, char* record, size_t record_size) {
    if (oracle == nullptr || password == nullptr || record == nullptr) return CROOKED_ERR_ARGUMENT;
    return catching_exceptions([&] {
        const auto libraries = oracle->libraries();
        const Policy policy(libraries, method != nullptr ? method : "",
                            cost != 0 ? std::optional(cost) : std::nullopt, "");
        const std::string text = format_record(
            seal(oracle->over(*libraries), bounded_password(password, size), policy.fresh_setting()));
        if (text.size() >= record_size) return CROOKED_ERR_ARGUMENT;
        std::memcpy(record, text.c_str(), text.size() + 1);
        return CROOKED_OK;
    });
}

crooked_status crooked_password_verify(const crooked_oracle* oracle, const char* password, size_t size,
                                       const char* record) {
    if (oracle == nullptr || password == nullptr || record == nullptr) return CROOKED_ERR_ARGUMENT;
    return catching_exceptions([&] {
        // Databases and configuration files trim the last newline, or add one.
        const std::string_view text(record, strnlen(record, max_record_size + 1));
        const Record parsed =
            parse_record(concat(text.substr(0, text.find_last_not_of("\r\n") + 1), "\n"), "the record");
        // Only shadow can say whether a system account's record is locked or stale.
        if (parsed.account) return CROOKED_ERR_RECORD;
        if (parsed.randomness != oracle->id) return CROOKED_ERR_RANDOMNESS;
        const bool match =
            matches(oracle->over(*oracle->libraries()), parsed, bounded_password(password, size));
        return match && !parsed.locked ? CROOKED_OK : CROOKED_MISMATCH;
    });
}

const char* crooked_strerror(crooked_status status) {
    switch (status) {
        case CROOKED_OK:
            return "success";
        case CROOKED_MISMATCH:
            return "the password does not match";
        case CROOKED_ERR_ARGUMENT:
            return "invalid argument";
        case CROOKED_ERR_RECORD:
            return "the record is damaged or in an unknown format";
        case CROOKED_ERR_RANDOMNESS:
            return "the record was made with another R";
        case CROOKED_ERR_SYSTEM:
            return "the hash, crypt or the kernel's random source failed";
        case CROOKED_ERR_MEMORY:
            return "out of memory";
    }
    return "unknown status";
}

const char* crooked_version(void) {
    return CROOKED_VERSION;
}
