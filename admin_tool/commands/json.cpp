// This file converts the result of each command to the JSON that --json prints.

#include "commands/json.h"

#include <nlohmann/json.hpp>

#include "cli/output.h"

namespace crooked::tool {
namespace {

using Json = nlohmann::ordered_json;

// JSON cannot hold bytes that are not UTF-8.
Json text(const std::string& bytes) {
    return is_utf8(bytes) ? bytes : printable(bytes);
}

// Standard output holds one document, so a failure after it adds none.
bool has_printed = false;

void put(std::string_view part) {
    has_printed = true;
    print_raw(part);
}

Json text_or_null(const std::string& bytes) {
    return bytes.empty() ? Json() : text(bytes);
}

Json date_or_null(std::optional<long> day) {
    return day ? Json(date_of(*day)) : Json();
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
            {"problem", text_or_null(status.problem)},
            {"version", status.version ? Json(static_cast<int>(*status.version)) : Json()},
            {"last_change", date_or_null(status.dates.last_change)},
            {"password_expires", date_or_null(status.dates.password_expires)},
            {"account_expires", date_or_null(status.dates.account_expires)}};
}

Json object_of(const Finding& finding) {
    return {{"kind", std::string_view(finding.kind)}, {"subject", text(finding.subject)},
            {"problem", text(finding.problem)},       {"remedy", text(finding.remedy)},
            {"severity", name_of(finding.severity)},  {"advice", text_or_null(finding.advice)}};
}

Json object_of(const ServiceReport& service) {
    return {{"answers", service.answers}, {"reason", text_or_null(service.reason)}};
}

Json array_of(const std::vector<std::string>& names) {
    Json array = Json::array();
    for (const std::string& name : names) array.push_back(text(name));
    return array;
}

Json array_of(const std::vector<LeftAccount>& left) {
    Json array = Json::array();
    for (const LeftAccount& one : left) {
        array.push_back({{"name", text(one.name)}, {"reason", text(one.reason)}});
    }
    return array;
}

std::string_view word_for(Protection protection) {
    return protection == Protection::on ? "on" : protection == Protection::off ? "off" : "draining";
}

// Prints what emit() would with "findings" as the last key. It formats one finding at a time to save memory,
// since there may be two for each account.
void emit_with_findings(const Json& head, const Findings& findings) {
    const std::string start = head.dump(2, ' ', true);
    put(concat(start.substr(0, start.rfind('\n')), ",\n  \"findings\": ["));
    for (const Finding& finding : findings) {
        put(&finding == findings.data() ? "\n    " : ",\n    ");
        put(join(split(object_of(finding).dump(2, ' ', true), '\n'), "\n    "));
    }
    put(findings.empty() ? "]\n}\n" : "\n  ]\n}\n");
}

void emit(const Json& document) {
    // The output is all ASCII, so that it is as harmless on a terminal as in a pipe.
    put(document.dump(2, ' ', true) + "\n");
}

}  // namespace

void print_json(const Status& status) {
    emit(object_of(status));
}

void print_json(std::span<const Status> list) {
    // Records are printed one by one, because a single document with a million of them would take gigabytes.
    put("[");
    for (const Status& status : list) {
        put(concat(&status == list.data() ? "\n  " : ",\n  ", object_of(status).dump(-1, ' ', true)));
    }
    put(list.empty() ? "]\n" : "\n]\n");
}

void print_json(const Audit& audit, Exit status) {
    constexpr std::array<std::string_view, 3> states{"not-protected", "partly-protected", "protected"};
    emit_with_findings({{"ok", status == Exit::done},
                        {"state", states.at(static_cast<std::size_t>(audit.cover))},
                        {"protection", word_for(audit.protection)},
                        {"passwords", audit.accounts.passwords},
                        {"covered", audit.accounts.covered},
                        {"enrolled", audit.accounts.enrolled},
                        {"trusting_crypt", audit.accounts.imported},
                        {"ignored", audit.ignored.findings},
                        {"services", audit.services},
                        {"cells",
                         {{"start", audit.cells.start},
                          {"seccomp", audit.cells.start},
                          {"landlock", audit.cells.landlock},
                          {"user", text_or_null(audit.cells.user)}}},
                        {"crookedd", audit.service ? object_of(*audit.service) : Json()}},
                       audit.findings);
}

void print_json(const Protected& outcome, const Options& options) {
    emit_with_findings({{"ok", outcome.obstacles.empty()},
                        {"changed", outcome.changed},
                        {"dry_run", options.dry_run},
                        {"protection", word_for(outcome.protection)},
                        {"imported", array_of(outcome.accounts.imported)},
                        {"retired", array_of(outcome.accounts.retired)},
                        {"already_enrolled", outcome.accounts.already_enrolled},
                        {"trusting_crypt", outcome.trusting_crypt},
                        {"left", array_of(outcome.accounts.left)},
                        {"backup", text_or_null(outcome.backup)}},
                       outcome.obstacles);
}

void print_json(const Unprotected& outcome, const Options& options) {
    emit({{"ok", true},
          {"changed", outcome.changed},
          {"dry_run", options.dry_run},
          {"protection", word_for(outcome.protection)},
          {"restored", array_of(outcome.restored)},
          {"left", array_of(outcome.left)}});
}

void print_json(const Switched& outcome, const Options& options) {
    Json stacks = Json::array();
    for (const auto& [path, rules] : outcome.stacks) {
        stacks.push_back({{"path", text(path)}, {"text", text(rules)}});
    }
    emit_with_findings({{"ok", outcome.accepted},
                        {"changed", outcome.changed},
                        {"dry_run", options.dry_run},
                        {"manager", outcome.manager},
                        {"profile", text_or_null(outcome.profile)},
                        {"stacks", stacks}},
                       outcome.findings);
}

void print_json(const ImportResult& result, const Options& options) {
    emit({{"ok", result.left.empty()},
          {"changed", result.changes_something()},
          {"dry_run", options.dry_run},
          {"imported", array_of(result.imported)},
          {"retired", array_of(result.retired)},
          {"already_enrolled", result.already_enrolled},
          {"left", array_of(result.left)}});
}

void print_json_of_change(bool changed, const Options& options) {
    emit({{"ok", true}, {"changed", changed}, {"dry_run", options.dry_run}});
}

void print_json_of_failure(const std::string& message) {
    if (!has_printed) emit({{"ok", false}, {"error", text(message)}});
}

void print_json(const WatchdogResult& result) {
    Json array = Json::array();
    for (const Disagreement& slice : result.disagreements) {
        Json libraries = Json::array();
        if (slice.in_openssl) libraries.push_back("libcrypto");
        if (slice.in_nettle) libraries.push_back("libnettle");
        array.push_back({{"i", slice.i},
                         {"j", slice.j},
                         {"wrong", slice.wrong},
                         {"input", slice.input},
                         {"libraries", libraries}});
    }
    emit({{"ok", array.empty()},
          {"slices", slice_count},
          {"samples", result.samples},
          {"epsilon", array.empty() ? Json(epsilon_bound(result.samples)) : Json()},
          {"confidence", watchdog_confidence},
          {"disagreements", array}});
}

}  // namespace crooked::tool
