# Precompiles the standard headers for each target that has many sources, to save parsing them for every file.
# clang-tidy cannot read GCC's precompiled headers, so ./run lint configures a folder of its own without them. That
# also lets it find a missing #include.
option(CROOKED_PRECOMPILE "Precompile the standard headers" OFF)

function(precompile_large_targets)
    set(headers algorithm array chrono functional map memory optional set span stdexcept string string_view utility
                variant vector)
    list(TRANSFORM headers REPLACE ".+" "<\\0>")
    foreach(target ${ARGN})
        get_target_property(sources ${target} SOURCES)
        list(FILTER sources INCLUDE REGEX "\\.cpp$")
        list(LENGTH sources count)
        if(CROOKED_PRECOMPILE AND count GREATER_EQUAL 10)
            target_precompile_headers(${target} PRIVATE ${headers})
            # A file with options of its own just reads the headers as usual.
            target_compile_options(${target} PRIVATE -Wno-error=invalid-pch)
        endif()
    endforeach()
endfunction()
