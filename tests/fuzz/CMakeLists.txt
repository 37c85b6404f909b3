# Needs clang, and CROOKED_SANITIZE=fuzzer-no-link,address,undefined.
foreach(parser batch cell_reply helper_request pam_config record shadow)
    add_executable(fuzz_${parser} ${parser}.cpp)
    target_link_options(fuzz_${parser} PRIVATE -fsanitize=fuzzer)
    target_link_libraries(fuzz_${parser} PRIVATE fuzz_entry crooked_objects)
    set_target_properties(fuzz_${parser} PROPERTIES EXCLUDE_FROM_ALL ON)
    list(APPEND fuzzers fuzz_${parser})
endforeach()
add_library(fuzz_entry OBJECT EXCLUDE_FROM_ALL fuzz.cpp)
target_link_libraries(fuzz_entry PUBLIC crooked_objects)

set(tool ${PROJECT_SOURCE_DIR}/admin_tool)
file(GLOB readers CONFIGURE_DEPENDS ${tool}/input/*.cpp)
list(FILTER readers EXCLUDE REGEX "password_input|prompt")
target_sources(fuzz_batch PRIVATE ${readers} ${tool}/cli/output.cpp)
target_include_directories(fuzz_batch PRIVATE ${tool})
target_include_directories(fuzz_helper_request PRIVATE ${PROJECT_SOURCE_DIR}/pam_module)

add_custom_target(fuzzers DEPENDS ${fuzzers})
