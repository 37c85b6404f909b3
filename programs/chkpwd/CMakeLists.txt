# This file builds crooked-chkpwd, the set-id helper that checks passwords for programs such as screen
# lockers.

add_executable(crooked-chkpwd main.cpp ${PROJECT_SOURCE_DIR}/lib/process/system_log.cpp)
target_link_libraries(crooked-chkpwd PRIVATE layer_login crooked)
set_target_properties(crooked-chkpwd PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CROOKED_BUILD_SBINDIR})
