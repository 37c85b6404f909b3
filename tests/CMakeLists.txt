# This file builds the unit tests and the programs that the other test suites and the demo use.

pkg_check_modules(cmocka REQUIRED IMPORTED_TARGET cmocka)

file(GLOB sources CONFIGURE_DEPENDS unit/*.cpp)
add_executable(unit_tests ${sources} ${PROJECT_SOURCE_DIR}/admin_tool/audit/plain_sha512.cpp
                          ${PROJECT_SOURCE_DIR}/pam_module/ways.cpp)
target_include_directories(unit_tests PRIVATE ${PROJECT_SOURCE_DIR}/admin_tool ${PROJECT_SOURCE_DIR}/pam_module)
target_compile_definitions(unit_tests PRIVATE CROOKED_FIXTURES="${CMAKE_CURRENT_SOURCE_DIR}/fixtures")
target_link_libraries(unit_tests PRIVATE crooked_host crooked_objects PkgConfig::cmocka PkgConfig::libcrypto)
add_test(NAME unit_tests COMMAND unit_tests)

add_executable(pam_client programs/pam_client.cpp programs/sanitizer_defaults.cpp)
target_compile_options(pam_client PRIVATE -fno-exceptions -U_GLIBCXX_ASSERTIONS)
target_link_libraries(pam_client PRIVATE ${PAM_LIBRARY})
set_target_properties(pam_client PROPERTIES ENABLE_EXPORTS ON)
if(CROOKED_SANITIZE)
    # The sanitizers wrap crypt and C++ throws, and look for the real ones only at start-up.
    target_link_libraries(pam_client PRIVATE -Wl,--no-as-needed PkgConfig::libcrypt stdc++)
    foreach(program crooked-chkpwd crookedd crooked-hostcheck)
        target_sources(${program} PRIVATE programs/sanitizer_defaults.cpp)
        target_compile_definitions(${program} PRIVATE CROOKED_SET_ID)
        set_target_properties(${program} PROPERTIES ENABLE_EXPORTS ON)
    endforeach()
endif()

add_executable(unix_hash programs/unix_hash.cpp)
target_link_libraries(unix_hash PRIVATE PkgConfig::libcrypt)

# The demo and the benchmark use this build folder too, and do not install Valgrind.
find_path(VALGRIND_INCLUDE_DIR valgrind/memcheck.h)
if(VALGRIND_INCLUDE_DIR)
    add_executable(constant_time programs/constant_time.cpp)
    target_link_libraries(constant_time PRIVATE crooked_objects)
endif()

add_executable(unlucky programs/unlucky.cpp)
target_link_libraries(unlucky PRIVATE crooked_objects)

add_executable(aim programs/aim.cpp)
add_executable(filtered programs/filtered.cpp)
add_executable(hold_folder programs/hold_folder.cpp)
add_executable(inject programs/inject.cpp)
add_executable(slow_waker programs/slow_waker.cpp)
foreach(program aim filtered hold_folder inject slow_waker)
    target_compile_options(${program} PRIVATE -fno-sanitize=all)
    target_link_options(${program} PRIVATE -fno-sanitize=all)
endforeach()

add_dependencies(pam_client inject) # every throwaway host is given both

# `product` stands for every target outside tests/.
get_directory_property(folders DIRECTORY ${PROJECT_SOURCE_DIR} SUBDIRECTORIES)
list(REMOVE_ITEM folders ${CMAKE_CURRENT_SOURCE_DIR})
foreach(folder ${folders})
    get_directory_property(targets DIRECTORY ${folder} BUILDSYSTEM_TARGETS)
    list(APPEND product_targets ${targets})
endforeach()
add_custom_target(product)
add_dependencies(product ${product_targets})

add_custom_target(demo)
add_dependencies(demo product aim pam_client subverted unix_hash unlucky)

add_subdirectory(fuzz)

# What one suite alone needs is built from a file beside it.
file(GLOB parts CONFIGURE_DEPENDS */*.cmake)
foreach(part ${parts})
    include(${part})
endforeach()
