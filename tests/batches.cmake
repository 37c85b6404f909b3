# Compiles the large targets a dozen files at a time, so that the headers and templates which they share are compiled
# once for each batch. It is for the builds that are never shipped, timed or edited: those with a sanitizer,
# earlier releases, and the tests' rpm. Pass it as CMAKE_PROJECT_INCLUDE, or through the environment variable CMAKE_TOOLCHAIN_FILE.
function(batch_large_targets folder)
    get_directory_property(targets DIRECTORY ${folder} BUILDSYSTEM_TARGETS)
    foreach(target ${targets})
        get_target_property(type ${target} TYPE)
        get_target_property(sources ${target} SOURCES)
        list(LENGTH sources count)
        # A program must be able to take one file from a static library without the rest of its batch.
        if(count GREATER_EQUAL 10 AND NOT type STREQUAL STATIC_LIBRARY)
            set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 12
                                  CXX_COMPILER_LAUNCHER ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/compile_batch.sh)
        endif()
    endforeach()
    get_directory_property(subfolders DIRECTORY ${folder} SUBDIRECTORIES)
    foreach(subfolder ${subfolders})
        batch_large_targets(${subfolder})
    endforeach()
endfunction()

# CMake also reads a toolchain file for each of its trial compiles.
if(PROJECT_NAME STREQUAL crooked)
    cmake_language(DEFER CALL batch_large_targets ${CMAKE_SOURCE_DIR})
endif()
