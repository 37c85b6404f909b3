add_executable(crooked-chkpwd main.cpp)
target_link_libraries(crooked-chkpwd PRIVATE crooked)
set_target_properties(crooked-chkpwd PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CROOKED_BUILD_SBINDIR})
