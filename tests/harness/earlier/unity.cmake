# Compiles an earlier release one folder at a time, as cmake/layers.cmake does for this one. The upgrade tests pass it
# through the environment variable CMAKE_TOOLCHAIN_FILE, since those releases' scripts take no option for it.
function(join_large_targets folder)
    get_directory_property(targets DIRECTORY ${folder} BUILDSYSTEM_TARGETS)
    foreach(target ${targets})
        get_target_property(type ${target} TYPE)
        get_target_property(sources ${target} SOURCES)
        # These use a private name that means something else in a neighbour.
        list(FILTER sources EXCLUDE REGEX "/(console/console|findings_text)\\.cpp$")
        list(LENGTH sources count)
        # A program must be able to take one file from a static library without the rest of its folder.
        if(count LESS 10 OR type STREQUAL STATIC_LIBRARY)
            continue()
        endif()
        set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
        foreach(source ${sources})
            if(source MATCHES "^/.*/([^/]+)/[^/]+\\.cpp$")
                set_source_files_properties(${source} TARGET_DIRECTORY ${target} PROPERTIES UNITY_GROUP ${CMAKE_MATCH_1})
            endif()
        endforeach()
    endforeach()
    get_directory_property(subfolders DIRECTORY ${folder} SUBDIRECTORIES)
    foreach(subfolder ${subfolders})
        join_large_targets(${subfolder})
    endforeach()
endfunction()

# CMake also reads a toolchain file for each of its trial compiles.
if(PROJECT_NAME STREQUAL crooked)
    cmake_language(DEFER CALL join_large_targets ${CMAKE_SOURCE_DIR})
endif()
