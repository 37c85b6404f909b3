# This file keeps includes running one way, and compiles each folder as one unit.

# The files of a folder are compiled together, in a fraction of the time that they take one by one. So a private name
# must be unique in its folder. The preset `lint` reads each file alone, and so finds a missing #include.
option(CMAKE_UNITY_BUILD "Compile the files of each folder together" ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)

# add_layer(FOLDER [USES TARGET...]) makes two targets. layer_FOLDER gives the folder's headers, with those of the
# layers that it uses, and objects_FOLDER is its compiled sources.
#
# A file can include only the layers that its target names. For that, each layer has an include directory of its own in
# the build tree, which holds nothing but a link to the folder.
function(add_layer folder)
    cmake_parse_arguments(PARSE_ARGV 1 layer "" "" USES)
    set(view ${PROJECT_BINARY_DIR}/layers/${folder})
    file(MAKE_DIRECTORY ${view})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${folder} ${view}/${folder} SYMBOLIC)
    add_library(layer_${folder} INTERFACE)
    target_include_directories(layer_${folder} INTERFACE ${view})
    target_link_libraries(layer_${folder} INTERFACE ${layer_USES})

    file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.cpp)
    add_library(objects_${folder} OBJECT ${sources})
    target_link_libraries(objects_${folder} PRIVATE layer_${folder})
    set_target_properties(objects_${folder} PROPERTIES UNITY_BUILD_MODE GROUP)
    foreach(source ${sources})
        cmake_path(GET source PARENT_PATH parent)
        cmake_path(GET parent FILENAME group)
        set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
    endforeach()
endfunction()
