// The tool's JSON. Its keys are a public contract: crooked-passwd(8) lists them.
#pragma once

#include <span>

#include "findings.h"
#include "survey.h"
#include "watchdog.h"

namespace crooked::tool {

void print_json(const Status& status);
void print_json(std::span<const Status> list);
void print_json(const Findings& findings, std::size_t enrolled);
void print_json(const WatchdogResult& result);

}  // namespace crooked::tool
