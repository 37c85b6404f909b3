# This file builds and installs crooked-sulogin, the rescue console's password prompt. It also installs the
# dracut module and the SELinux policy.

file(RELATIVE_PATH libdir_from_here ${CMAKE_INSTALL_FULL_LIBEXECDIR}/crooked ${CMAKE_INSTALL_FULL_LIBDIR})

add_executable(crooked-sulogin main.cpp programs.cpp sync.cpp terminals.cpp)
target_link_libraries(crooked-sulogin PRIVATE crooked_host crooked)
set_target_properties(crooked-sulogin PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CROOKED_BUILD_LIBEXECDIR}
                                                 INSTALL_RPATH "$ORIGIN/${libdir_from_here}")

install(TARGETS crooked-sulogin RUNTIME DESTINATION ${CROOKED_LIBEXECDIR})
install(FILES ../../docs/man/crooked-sulogin.8 DESTINATION ${CMAKE_INSTALL_MANDIR}/man8)

# dracut reads only /usr/lib/dracut. Under another prefix the administrator links these there.
configure_file(../../packaging/dracut/module-setup.sh.in module-setup.sh @ONLY)
install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/module-setup.sh DESTINATION lib/dracut/modules.d/99crooked)
install(FILES ../../packaging/dracut/zzzz-crooked.conf DESTINATION lib/dracut/dracut.conf.d)

install(PROGRAMS ../../packaging/selinux/confinement DESTINATION ${CROOKED_LIBEXECDIR})
install(FILES ../../packaging/selinux/crooked.cil DESTINATION ${CMAKE_INSTALL_DATADIR}/crooked)
