// The tool's JSON. Its keys are a public contract: crooked-passwd(8) lists them.
#pragma once

#include <span>

#include "audit/findings.h"
#include "audit/survey.h"
#include "audit/watchdog.h"

namespace crooked::tool {

void print_json(const Status& status);
void print_json(std::span<const Status> list);
void print_json(const Findings& findings, std::size_t enrolled);
void print_json(const WatchdogResult& result);

}  // namespace crooked::tool
