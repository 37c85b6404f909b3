# This file builds crooked-passwd, crooked-hostcheck, and the static library of parsers that they share.

find_package(nlohmann_json 3.9 REQUIRED)
find_package(Threads REQUIRED)
pkg_check_modules(tool_libraries REQUIRED IMPORTED_TARGET audit pwquality)

# The parsers of PAM stacks and unit files. They are not in libcrooked, so that no login can reach them.
file(GLOB parsers CONFIGURE_DEPENDS console/*.cpp stack/*.cpp)
# libcrooked does not export its way of starting a child, which the trial of the worker needs.
add_library(host_parsers STATIC ${parsers} ${PROJECT_SOURCE_DIR}/lib/programs/child.cpp)
target_include_directories(host_parsers PUBLIC . ${PROJECT_SOURCE_DIR}/lib)
set_source_files_properties(stack/worker_check.cpp PROPERTIES COMPILE_DEFINITIONS "${CROOKED_PROGRAM_DIRS}")

add_executable(crooked-hostcheck hostcheck/main.cpp)
target_link_libraries(crooked-hostcheck PRIVATE host_parsers crooked)
file(RELATIVE_PATH libdir_from_libexec ${CMAKE_INSTALL_FULL_LIBEXECDIR}/crooked ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(crooked-hostcheck PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CROOKED_BUILD_LIBEXECDIR}
                                                   INSTALL_RPATH "$ORIGIN/${libdir_from_libexec}")
install(TARGETS crooked-hostcheck RUNTIME DESTINATION ${CROOKED_LIBEXECDIR})

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX "/hostcheck/main.cpp$")
list(REMOVE_ITEM sources ${parsers})
add_executable(crooked-passwd ${sources})
target_link_libraries(crooked-passwd PRIVATE
    host_parsers crooked nlohmann_json::nlohmann_json PkgConfig::tool_libraries Threads::Threads)
set_target_properties(crooked-passwd PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CROOKED_BUILD_SBINDIR})
