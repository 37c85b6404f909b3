// The first byte picks the encoding and the kind of file. How the rest arrives must not matter.
#include "fuzz.h"
#include "hash/scheme.h"
#include "input/account_lines.h"
#include "input/password_field.h"
#include "store/store.h"

using namespace crooked;
using namespace crooked::tool;

namespace {

void read_fields(std::string_view fields) {
    must_hold(!looks_hashed(fields) || fields.find_first_of("${*") != std::string_view::npos ||
              fields.find("pbkdf2") != std::string_view::npos);
    const PasswordField password = read_password_field(take_until(fields, ':'));
    const bool is_hash = password.kind == PasswordField::Kind::hash;
    must_hold(is_hash == password.reason.empty() && is_hash == (password.hash.size() > 0));
    const AccountTerms terms = read_account_terms(fields, 20'000);
    must_hold(!fields.empty() || (terms.closed.empty() && terms.lost.empty() && !are_account_fields(fields)));
}

std::string read_in_pieces(std::string_view input, unsigned mode, std::size_t piece) {
    constexpr std::array<const char*, 4> encodings{"", "bytes", "UTF-16LE", "CP1252"};
    const Value value = (mode & 4U) == 0 ? Value::password : Value::hash;
    const Source source = [&](std::span<char> buffer) {
        const std::size_t size = input.copy(buffer.data(), std::min(buffer.size(), piece));
        input.remove_prefix(size);
        return size;
    };
    std::string result;
    try {
        LineReader reader(source, encodings.at(mode & 3U), max_input_size);
        const AccountLines lines = read_account_lines(reader, value);
        for (const AccountLine& line : lines.good) {
            must_hold(name_problem(line.name).empty());
            must_hold(value == Value::hash || password_problem(line.value.reveal()).empty());
            read_fields(line.value.reveal());
            result += concat(line.name, ":", line.value.reveal(), "\n");
        }
        for (const BadLine& line : lines.bad) result += concat(std::to_string(line.number), line.problem);
    } catch (const Error& error) {
        result = error.what();
    }
    return result;
}

}  // namespace

void fuzz(std::string_view input) {
    if (input.empty()) return;
    const unsigned mode = bytes_of(input).front();
    must_hold(read_in_pieces(input.substr(1), mode, SIZE_MAX) == read_in_pieces(input.substr(1), mode, 3));
}
