# This file builds the benchmark's programs and the PAM module that serves as its baseline.

add_executable(correction_bench ${CMAKE_CURRENT_LIST_DIR}/correction_bench.cpp)
target_link_libraries(correction_bench PRIVATE crooked PkgConfig::libcrypto)

add_library(pam_crypt_once MODULE ${CMAKE_CURRENT_LIST_DIR}/pam_crypt_once.cpp)
target_link_libraries(pam_crypt_once PRIVATE ${PAM_LIBRARY} PkgConfig::libcrypt)
set_target_properties(pam_crypt_once PROPERTIES PREFIX "")
add_dependencies(correction_bench pam_crypt_once)

add_executable(timed_login ${CMAKE_CURRENT_LIST_DIR}/timed_login.cpp)
target_link_libraries(timed_login PRIVATE ${PAM_LIBRARY})
add_dependencies(correction_bench timed_login)
