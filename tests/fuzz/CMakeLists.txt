# Needs clang, and CROOKED_SANITIZE=fuzzer-no-link,address,undefined.
foreach(parser batch cell_reply elf field helper_request pam_config record request shadow units)
    add_executable(fuzz_${parser} ${parser}.cpp)
    target_link_options(fuzz_${parser} PRIVATE -fsanitize=fuzzer)
    target_link_libraries(fuzz_${parser} PRIVATE fuzz_entry crooked_objects)
    set_target_properties(fuzz_${parser} PROPERTIES EXCLUDE_FROM_ALL ON)
    list(APPEND fuzzers fuzz_${parser})
endforeach()
add_library(fuzz_entry OBJECT EXCLUDE_FROM_ALL fuzz.cpp)
target_link_libraries(fuzz_entry PUBLIC crooked_objects)

target_link_libraries(fuzz_batch PRIVATE objects_cli objects_input layer_input crooked_host)
foreach(parser elf pam_config units)
    target_link_libraries(fuzz_${parser} PRIVATE crooked_host)
endforeach()
target_include_directories(fuzz_helper_request PRIVATE ${PROJECT_SOURCE_DIR}/programs/chkpwd)

add_custom_target(fuzzers DEPENDS ${fuzzers})
