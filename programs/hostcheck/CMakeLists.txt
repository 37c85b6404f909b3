# This file builds and installs crooked-hostcheck, which reads the PAM stacks and unit files for a login.

add_executable(crooked-hostcheck main.cpp)
target_link_libraries(crooked-hostcheck PRIVATE crooked_host crooked)
file(RELATIVE_PATH libdir_from_libexec ${CMAKE_INSTALL_FULL_LIBEXECDIR}/crooked ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(crooked-hostcheck PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CROOKED_BUILD_LIBEXECDIR}
                                                   INSTALL_RPATH "$ORIGIN/${libdir_from_libexec}")
install(TARGETS crooked-hostcheck RUNTIME DESTINATION ${CROOKED_LIBEXECDIR})
