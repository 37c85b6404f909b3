# This builds pam_crooked.so.
find_library(PAM_LIBRARY pam REQUIRED)

set(map ${CMAKE_CURRENT_SOURCE_DIR}/pam_crooked.map)
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(pam_crooked MODULE ${sources} ${PROJECT_SOURCE_DIR}/lib/process/child.cpp
                               ${PROJECT_SOURCE_DIR}/lib/process/system_log.cpp)
target_compile_definitions(pam_crooked PRIVATE CROOKED_LIBDIR="${CMAKE_INSTALL_FULL_LIBDIR}")
# The module needs only libc and libpam, so nothing in it may call into the C++ runtime.
target_compile_options(pam_crooked PRIVATE ${CROOKED_WITHOUT_RUNTIME} -fno-rtti)
target_link_libraries(pam_crooked PRIVATE layer_process layer_protocol ${PAM_LIBRARY})
target_link_options(pam_crooked PRIVATE LINKER:--version-script=${map})
set_target_properties(pam_crooked PROPERTIES PREFIX "" LINK_DEPENDS ${map}
                                             LIBRARY_OUTPUT_DIRECTORY ${CROOKED_BUILD_LIBDIR}/security)
# installation.cpp reads the run path to find the rest of crooked. A package never runs the module in its build tree,
# and the length of that tree's path would change the module's bytes even after the install has removed it.
if(CROOKED_TESTS OR NOT CMAKE_BUILD_RPATH_USE_ORIGIN)
    set_target_properties(pam_crooked PROPERTIES BUILD_RPATH ${CROOKED_BUILD_LIBDIR})
endif()
add_dependencies(pam_crooked crookedd crooked-chkpwd)
