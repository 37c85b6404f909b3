# This file builds and installs crooked-probe, which tests in a sandbox whether libpam can load the module.

find_library(PAM_LIBRARY pam REQUIRED)

add_executable(crooked-probe main.cpp ../cell/sandbox.cpp ${PROJECT_SOURCE_DIR}/lib/process/child.cpp)
target_include_directories(crooked-probe PRIVATE ../cell)
# Like login and su it has no C++ runtime, so the module must bring all that it needs.
target_compile_options(crooked-probe PRIVATE -fno-exceptions -U_GLIBCXX_ASSERTIONS)
target_link_libraries(crooked-probe PRIVATE layer_host ${PAM_LIBRARY})
set_target_properties(crooked-probe PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CROOKED_BUILD_LIBEXECDIR})
add_dependencies(crooked crooked-probe)

install(TARGETS crooked-probe RUNTIME DESTINATION ${CROOKED_LIBEXECDIR})
