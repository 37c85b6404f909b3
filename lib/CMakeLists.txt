# This file declares the layers of lib/, from the bottom up, and builds libcrooked.so from all but the last of them.

add_layer(base)
add_layer(process USES layer_base)
add_layer(hash USES layer_base hash_library_names)
add_layer(protocol USES layer_hash)
add_layer(cells USES layer_hash layer_process)
add_layer(store USES layer_cells layer_protocol)
add_layer(login USES layer_store)
add_layer(change USES layer_login)
add_layer(requests USES layer_change)
add_layer(host USES layer_change)

target_compile_definitions(layer_process INTERFACE ${CROOKED_PROGRAM_DIRS})
# Each program that logs compiles this file itself. The library, and so the rescue prompt, then cannot connect to anything.
set_source_files_properties(process/system_log.cpp PROPERTIES HEADER_FILE_ONLY ON)

add_library(objects_api OBJECT api.cpp)
target_include_directories(objects_api PRIVATE include)
target_compile_definitions(objects_api PRIVATE CROOKED_VERSION="${PROJECT_VERSION}")
target_link_libraries(objects_api PRIVATE layer_store)

# The unit tests and fuzzers link these objects, to reach what the library does not export.
add_library(crooked_objects INTERFACE)
target_include_directories(crooked_objects INTERFACE include)
target_link_libraries(crooked_objects INTERFACE layer_requests)
foreach(layer api base process hash protocol cells store login change requests)
    target_sources(crooked_objects INTERFACE $<TARGET_OBJECTS:objects_${layer}>)
endforeach()

set(map ${CMAKE_CURRENT_SOURCE_DIR}/libcrooked.map)
add_library(crooked SHARED)
target_link_libraries(crooked PRIVATE $<BUILD_INTERFACE:crooked_objects>)
target_include_directories(crooked INTERFACE $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
                                             $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_options(crooked PRIVATE LINKER:--version-script=${map} LINKER:-Bsymbolic-functions)
set_target_properties(crooked PROPERTIES VERSION 1.3.0 SOVERSION 1 LINK_DEPENDS ${map}
                                         LIBRARY_OUTPUT_DIRECTORY ${CROOKED_BUILD_LIBDIR})

# lib/host reads PAM stacks, unit files and the files of an image. It is a static library and no part of libcrooked, so
# that a worker or the helper holds none of these parsers. It has its own copy of the code that starts a child, which
# libcrooked does not export. A program keeps only the functions that it calls.
add_library(crooked_host STATIC $<TARGET_OBJECTS:objects_host> process/child.cpp)
target_compile_options(objects_host PRIVATE -ffunction-sections -fdata-sections)
target_link_libraries(crooked_host PUBLIC layer_host)
target_link_options(crooked_host INTERFACE LINKER:--gc-sections)
