// These declarations are in cli/output.h.
#pragma once

#include "cli/output.h"
