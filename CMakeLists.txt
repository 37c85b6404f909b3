# This file declares the project and its build options, and adds the folder of each library and program.

cmake_minimum_required(VERSION 3.22)
project(crooked VERSION 0.4.0 LANGUAGES CXX
        DESCRIPTION "Password login that holds when the hash library has a backdoor")

option(CROOKED_TESTS "Build the tests, the demo and the benchmark" OFF)
option(CROOKED_WERROR "Treat warnings as errors" OFF)
set(CROOKED_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")
if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "Build type" FORCE)
endif()

include(GNUInstallDirs)
include(cmake/flags.cmake)
include(cmake/layers.cmake)
include(cmake/layout.cmake)
include(cmake/hash_libraries.cmake)

add_subdirectory(lib)
foreach(program cell hostcheck crookedd chkpwd probe sulogin)
    add_subdirectory(programs/${program})
endforeach()
add_subdirectory(pam_module)
add_subdirectory(admin_tool)
include(cmake/install.cmake)

if(CROOKED_TESTS)
    enable_testing()
    add_subdirectory(tests)
endif()
