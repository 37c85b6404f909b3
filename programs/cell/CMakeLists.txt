# This file builds crooked-cell, the sandboxed program in which one hash library runs.

add_executable(crooked-cell huge_pages.cpp main.cpp sandbox.cpp ${PROJECT_SOURCE_DIR}/lib/cells/library.cpp)
target_link_libraries(crooked-cell PRIVATE layer_cells)
# It starts three times for each login, so it loads no C++ runtime. A sanitizer could not work in its sandbox.
target_compile_options(crooked-cell PRIVATE ${CROOKED_WITHOUT_RUNTIME} -fno-sanitize=all)
target_link_options(crooked-cell PRIVATE -fno-sanitize=all LINKER:--export-dynamic-symbol=mmap)
set_target_properties(crooked-cell PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CROOKED_BUILD_LIBEXECDIR})
add_dependencies(crooked crooked-cell)
