# The unit tests and fuzzers link these objects, to reach what the library does not export.
file(GLOB sources CONFIGURE_DEPENDS */*.cpp)
# Each program that logs links this file itself. The library, and so the rescue prompt, then cannot connect to anything.
list(FILTER sources EXCLUDE REGEX "system_log")
add_library(crooked_objects OBJECT api.cpp ${sources})
target_include_directories(crooked_objects PUBLIC . include)
target_compile_definitions(crooked_objects PRIVATE CROOKED_VERSION="${PROJECT_VERSION}")
set_source_files_properties(process/installed.cpp PROPERTIES COMPILE_DEFINITIONS "${CROOKED_PROGRAM_DIRS}")
target_link_libraries(crooked_objects PUBLIC hash_library_names)

set(map ${CMAKE_CURRENT_SOURCE_DIR}/libcrooked.map)
add_library(crooked SHARED $<TARGET_OBJECTS:crooked_objects>)
target_include_directories(crooked INTERFACE
    $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>
    $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_options(crooked PRIVATE LINKER:--version-script=${map} LINKER:-Bsymbolic-functions)
set_target_properties(crooked PROPERTIES VERSION 1.3.0 SOVERSION 1 LINK_DEPENDS ${map}
                                         LIBRARY_OUTPUT_DIRECTORY ${CROOKED_BUILD_LIBDIR})
