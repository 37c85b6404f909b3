# This builds crookedd, which is both the module's worker and the service.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(crookedd ${sources} ${PROJECT_SOURCE_DIR}/lib/process/system_log.cpp)
target_link_libraries(crookedd PRIVATE layer_requests crooked)
set_target_properties(crookedd PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CROOKED_BUILD_LIBEXECDIR})
add_dependencies(crookedd crooked-hostcheck)

install(TARGETS crookedd RUNTIME DESTINATION ${CROOKED_LIBEXECDIR})
