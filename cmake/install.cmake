# This file holds the install rules for the library, the module, the main programs, the systemd units and the
# manual pages, and sets the run paths of the installed binaries.

include(CMakePackageConfigHelpers)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/crooked)
install(TARGETS crooked EXPORT crooked LIBRARY)
install(TARGETS crooked-passwd crooked-chkpwd RUNTIME DESTINATION ${CMAKE_INSTALL_SBINDIR})
install(TARGETS crooked-cell RUNTIME DESTINATION ${CROOKED_LIBEXECDIR})
install(TARGETS pam_crooked LIBRARY DESTINATION ${CROOKED_PAM_DIR})
install(FILES lib/include/crooked/crooked.h DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/crooked)

install(EXPORT crooked NAMESPACE crooked:: FILE crooked-config.cmake DESTINATION ${package_dir})
write_basic_package_version_file(crooked-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/crooked-config-version.cmake DESTINATION ${package_dir})

install(FILES packaging/systemd/crooked-check.service packaging/systemd/crooked-check.timer
              packaging/systemd/crooked.socket packaging/systemd/crooked-authselect.path
        DESTINATION lib/systemd/system)
# Presets leave a unit alone if it is linked under /usr and has no [Install] section.
function(install_static_link unit target)
    file(CREATE_LINK ../${unit} ${PROJECT_BINARY_DIR}/${unit} SYMBOLIC)
    install(FILES ${PROJECT_BINARY_DIR}/${unit} DESTINATION lib/systemd/system/${target}.wants)
endfunction()
install_static_link(crooked-check.timer timers.target)
install_static_link(crooked-authselect.path paths.target)
install(FILES packaging/systemd/80-crooked.preset DESTINATION lib/systemd/system-preset)

# What depends on the prefix is done at install time, when --prefix may have changed it.
configure_file(cmake/finish_install.cmake.in finish_install.cmake @ONLY)
install(SCRIPT ${PROJECT_BINARY_DIR}/finish_install.cmake)

# The tool finds the library from wherever it stands. Set-id programs and their children cannot use $ORIGIN, so the
# helper, the worker and the module get the full path. The slashes keep room in the file for any prefix.
set_target_properties(crooked-passwd PROPERTIES INSTALL_RPATH "$ORIGIN/${CROOKED_LIBDIR_FROM_SBINDIR}")
if(NOT CMAKE_SKIP_INSTALL_RPATH)
    string(REPEAT "/" 512 room)
    set_target_properties(pam_crooked crookedd crooked-chkpwd PROPERTIES
                          INSTALL_RPATH "${CMAKE_INSTALL_FULL_LIBDIR}${room}")
endif()

install(PROGRAMS packaging/after-userdel packaging/follow-authselect packaging/release-dracut packaging/stop-daily-check
        DESTINATION ${CROOKED_LIBEXECDIR})
# finish_install.cmake.in installs this link.
file(CREATE_LINK ../../../usr/${CROOKED_LIBEXECDIR}/after-userdel ${PROJECT_BINARY_DIR}/userdel-hook SYMBOLIC)

install(FILES docs/man/libcrooked.3 DESTINATION ${CMAKE_INSTALL_MANDIR}/man3)
install(FILES docs/man/crooked.5 DESTINATION ${CMAKE_INSTALL_MANDIR}/man5)
install(FILES docs/man/crooked-cell.8 docs/man/crooked-chkpwd.8 docs/man/crooked-passwd.8 docs/man/crookedd.8
              docs/man/pam_crooked.8
        DESTINATION ${CMAKE_INSTALL_MANDIR}/man8)
install(FILES packaging/crooked-passwd.bash RENAME crooked-passwd
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
