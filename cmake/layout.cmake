# Where things are built and installed.
find_package(PkgConfig REQUIRED)

pkg_get_variable(pam_libdir pam libdir)
if(NOT pam_libdir)
    set(pam_libdir ${CMAKE_INSTALL_FULL_LIBDIR})
endif()
set(CROOKED_PAM_DIR ${pam_libdir}/security CACHE PATH "Where libpam looks for modules")

# A script that failed to look a path up passes an empty one, and the files would land where nothing looks for them.
foreach(directory CROOKED_PAM_DIR CMAKE_INSTALL_LIBDIR CMAKE_INSTALL_LIBEXECDIR CMAKE_INSTALL_SBINDIR)
    if("${${directory}}" MATCHES "^/*(security/*)?$")
        message(FATAL_ERROR "${directory} is '${${directory}}', so a path came out empty. "
                            "Give the whole path, or remove the setting with -U${directory}.")
    endif()
endforeach()

# The module finds the helper by its place beside the library, in the build tree as well.
file(RELATIVE_PATH CROOKED_SBINDIR_FROM_LIBDIR ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_SBINDIR})
file(RELATIVE_PATH CROOKED_LIBDIR_FROM_SBINDIR ${CMAKE_INSTALL_FULL_SBINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
file(RELATIVE_PATH libdir ${CMAKE_INSTALL_PREFIX} ${CMAKE_INSTALL_FULL_LIBDIR})
set(CROOKED_BUILD_LIBDIR ${PROJECT_BINARY_DIR}/${libdir})
cmake_path(SET CROOKED_BUILD_SBINDIR NORMALIZE ${CROOKED_BUILD_LIBDIR}/${CROOKED_SBINDIR_FROM_LIBDIR})

# The library finds the cell in the same way.
set(CROOKED_LIBEXECDIR ${CMAKE_INSTALL_LIBEXECDIR}/crooked)
file(RELATIVE_PATH CROOKED_LIBEXECDIR_FROM_LIBDIR ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_LIBEXECDIR}/crooked)
cmake_path(SET CROOKED_BUILD_LIBEXECDIR NORMALIZE ${CROOKED_BUILD_LIBDIR}/${CROOKED_LIBEXECDIR_FROM_LIBDIR})

# The library and the module are compiled with these.
set(CROOKED_PROGRAM_DIRS CROOKED_LIBEXECDIR_FROM_LIBDIR="${CROOKED_LIBEXECDIR_FROM_LIBDIR}"
                         CROOKED_SBINDIR_FROM_LIBDIR="${CROOKED_SBINDIR_FROM_LIBDIR}")
