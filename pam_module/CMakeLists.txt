find_library(PAM_LIBRARY pam REQUIRED)

set(map ${CMAKE_CURRENT_SOURCE_DIR}/pam_crooked.map)
add_library(pam_crooked MODULE authenticate.cpp call.cpp change_password.cpp entry.cpp helper_client.cpp
                               new_password.cpp)
target_compile_definitions(pam_crooked PRIVATE
    CROOKED_HELPER_FROM_LIBDIR="${CROOKED_SBINDIR_FROM_LIBDIR}/crooked-chkpwd")
target_link_libraries(pam_crooked PRIVATE crooked ${PAM_LIBRARY})
target_link_options(pam_crooked PRIVATE LINKER:--version-script=${map})
set_target_properties(pam_crooked PROPERTIES PREFIX "" LINK_DEPENDS ${map}
                                             LIBRARY_OUTPUT_DIRECTORY ${CROOKED_BUILD_LIBDIR}/security)

add_executable(crooked-chkpwd chkpwd.cpp)
target_link_libraries(crooked-chkpwd PRIVATE crooked)
set_target_properties(crooked-chkpwd PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CROOKED_BUILD_SBINDIR})
