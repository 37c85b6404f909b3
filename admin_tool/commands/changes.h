// These declarations are in commands/steps.h.
#pragma once

#include "commands/steps.h"
