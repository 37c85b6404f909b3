pkg_check_modules(libcrypto REQUIRED IMPORTED_TARGET GLOBAL libcrypto>=3.0)
pkg_check_modules(libxcrypt REQUIRED IMPORTED_TARGET GLOBAL libxcrypt>=4.4)

# The unit tests and fuzzers link these objects, to reach what the library does not export.
file(GLOB sources CONFIGURE_DEPENDS */*.cpp)
list(FILTER sources EXCLUDE REGEX huge_pages)
add_library(crooked_objects OBJECT api.cpp ${sources})
target_include_directories(crooked_objects PUBLIC . include)
target_compile_definitions(crooked_objects PRIVATE CROOKED_VERSION="${PROJECT_VERSION}")
target_link_libraries(crooked_objects PUBLIC PkgConfig::libcrypto PkgConfig::libxcrypt)

set(map ${CMAKE_CURRENT_SOURCE_DIR}/libcrooked.map)
add_library(crooked SHARED $<TARGET_OBJECTS:crooked_objects>)
target_include_directories(crooked INTERFACE
    $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>
    $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(crooked PRIVATE PkgConfig::libcrypto PkgConfig::libxcrypt)
target_link_options(crooked PRIVATE LINKER:--version-script=${map} LINKER:-Bsymbolic-functions)
set_target_properties(crooked PROPERTIES VERSION 1.0.0 SOVERSION 1 LINK_DEPENDS ${map}
                                         LIBRARY_OUTPUT_DIRECTORY ${CROOKED_BUILD_LIBDIR})

# For our own programs only. The sanitizers replace mmap themselves.
add_library(huge_pages INTERFACE)
if(NOT CROOKED_SANITIZE)
    target_sources(huge_pages INTERFACE ${CMAKE_CURRENT_SOURCE_DIR}/hash/huge_pages.cpp)
    target_link_options(huge_pages INTERFACE LINKER:--export-dynamic-symbol=mmap)
endif()
