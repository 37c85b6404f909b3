// These functions make the files and directories of a store and of its spare copy, with the right owner and
// mode.
#pragma once

#include "change/durable.h"
#include "store/protection.h"

namespace crooked {

constexpr mode_t store_file_mode = 0640;
constexpr mode_t store_directory_mode = 0750;

// A new file takes its directory's owner and group, and no permission that the directory lacks.
Ownership ownership_in(const Directory& directory, mode_t at_most);

// The new file becomes durable once the directory is flushed.
void replace_file(const Directory& directory, const std::string& name, std::string_view content);

// Makes the directory unless it is there, and gives it this owner and mode either way.
Directory make_directory(const std::string& path, const Ownership& ownership);

// Writes the state of protection into the top directory of a store or of its spare.
void write_protection(const Directory& top, const Ownership& ownership, Protection protection);

}  // namespace crooked
