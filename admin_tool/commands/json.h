// These functions print the tool's JSON output. Its keys are a public contract: crooked-passwd(8) lists them.
#pragma once

#include <span>

#include "audit/host.h"
#include "audit/survey.h"
#include "audit/watchdog.h"
#include "cli/options.h"
#include "commands/importer.h"
#include "commands/whole_host/enable.h"
#include "commands/whole_host/outcome.h"

namespace crooked::tool {

void print_json(const Status& status);
void print_json(std::span<const Status> list);
void print_json(const Audit& audit, Exit status);
void print_json(const Protected& outcome, const Options& options);
void print_json(const Unprotected& outcome, const Options& options);
void print_json(const Switched& outcome, const Options& options);
void print_json(const WatchdogResult& result);
void print_json(const ImportResult& result, const Options& options);
void print_json_of_change(bool changed, const Options& options);
// Prints nothing if the command has already printed its result.
void print_json_of_failure(const std::string& message);

}  // namespace crooked::tool
