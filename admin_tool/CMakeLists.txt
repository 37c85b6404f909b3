# This file builds crooked-passwd.

find_package(nlohmann_json 3.9 REQUIRED)
find_package(Threads REQUIRED)
pkg_check_modules(tool_libraries REQUIRED IMPORTED_TARGET audit pwquality)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_executable(crooked-passwd ${sources})
target_include_directories(crooked-passwd PRIVATE .)
target_link_libraries(crooked-passwd PRIVATE
    host_parsers crooked nlohmann_json::nlohmann_json PkgConfig::tool_libraries Threads::Threads)
set_target_properties(crooked-passwd PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CROOKED_BUILD_SBINDIR})
