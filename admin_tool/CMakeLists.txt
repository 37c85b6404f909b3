# This file declares the layers of crooked-passwd, from the bottom up, and builds it.

find_package(nlohmann_json 3.9 REQUIRED)
find_package(Threads REQUIRED)
pkg_check_modules(tool_libraries REQUIRED IMPORTED_TARGET GLOBAL audit pwquality)

add_layer(cli USES layer_change PkgConfig::tool_libraries Threads::Threads)
add_layer(input USES layer_cli layer_host)
add_layer(pam_edit USES layer_cli layer_host)
add_layer(audit USES layer_input layer_pam_edit)
add_layer(commands USES layer_audit nlohmann_json::nlohmann_json)

add_executable(crooked-passwd main.cpp)
target_link_libraries(crooked-passwd PRIVATE objects_cli objects_input objects_pam_edit objects_audit objects_commands
                                             layer_commands crooked_host crooked)
set_target_properties(crooked-passwd PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CROOKED_BUILD_SBINDIR})
