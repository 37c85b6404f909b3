#include "commands/json.h"

#include <nlohmann/json.hpp>

#include "cli/output.h"
#include "cli/utf8.h"

namespace crooked::tool {
namespace {

using Json = nlohmann::ordered_json;

// JSON cannot hold bytes that are not UTF-8.
Json text(const std::string& bytes) {
    return is_utf8(bytes) ? bytes : printable(bytes);
}

Json text_or_null(const std::string& bytes) {
    return bytes.empty() ? Json() : text(bytes);
}

Json object_of(const Status& status) {
    return {{"name", text(status.name)},
            {"state", name_of(status.state)},
            {"locked", status.locked},
            {"imported", status.imported},
            {"unix_hash_kept", status.kept},
            {"method", text_or_null(status.method)},
            {"randomness", text_or_null(status.randomness)},
            {"old_randomness", status.old_randomness},
            {"problem", text_or_null(status.problem)}};
}

void emit(const Json& document) {
    // All ASCII, so that it is as harmless on a terminal as in a pipe.
    print_raw(document.dump(2, ' ', true) + "\n");
}

}  // namespace

void print_json(const Status& status) {
    emit(object_of(status));
}

void print_json(std::span<const Status> list) {
    // Record by record: as one document, a million of them would take gigabytes.
    print_raw("[");
    for (const Status& status : list) {
        print_raw(concat(&status == list.data() ? "\n  " : ",\n  ", object_of(status).dump(-1, ' ', true)));
    }
    print_raw(list.empty() ? "]\n" : "\n]\n");
}

void print_json(const Findings& findings, std::size_t enrolled) {
    Json array = Json::array();
    for (const Finding& finding : findings) {
        array.push_back({{"kind", finding.kind},
                         {"subject", text(finding.subject)},
                         {"problem", text(finding.problem)},
                         {"remedy", text(finding.remedy)},
                         {"severity", name_of(finding.severity)},
                         {"advice", text_or_null(finding.advice)}});
    }
    emit({{"ok", findings.empty()}, {"enrolled", enrolled}, {"findings", array}});
}

void print_json(const WatchdogResult& result) {
    Json array = Json::array();
    for (const Disagreement& slice : result.disagreements) {
        array.push_back({{"i", slice.i}, {"j", slice.j}, {"wrong", slice.wrong}, {"input", slice.input}});
    }
    emit({{"ok", array.empty()},
          {"slices", slice_count},
          {"samples", result.samples},
          {"epsilon", array.empty() ? Json(epsilon_bound(result.samples)) : Json()},
          {"confidence", watchdog_confidence},
          {"disagreements", array}});
}

}  // namespace crooked::tool
