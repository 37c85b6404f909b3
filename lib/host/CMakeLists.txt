# This file builds the static library that reads PAM stacks, unit files and the files of an image. It is not part of
# libcrooked, so that no process which holds a password has these parsers in it.

file(GLOB sources CONFIGURE_DEPENDS */*.cpp)
# libcrooked does not export its way of starting a child, which the trial of the worker needs.
add_library(host_parsers STATIC ${sources} ../process/child.cpp)
target_include_directories(host_parsers PUBLIC ${PROJECT_SOURCE_DIR}/lib)
set_source_files_properties(stack/worker_check.cpp PROPERTIES COMPILE_DEFINITIONS "${CROOKED_PROGRAM_DIRS}")
