// These declarations are in audit/parts.h.
#pragma once

#include "audit/parts.h"
