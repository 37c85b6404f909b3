# The language, warnings, hardening and sanitizers for every target.
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

include(CheckCXXCompilerFlag)
include(CheckPIESupported)
check_pie_supported()

add_compile_options(-Wall -Wextra -Wconversion -Wshadow -Wformat=2 -Wold-style-cast -Wimplicit-fallthrough
                    -fstack-protector-strong -fstack-clash-protection)
add_compile_definitions(_GLIBCXX_ASSERTIONS)
# A target that must not load the C++ runtime adds these. Red Hat's flags define the macro through -Wp, which the
# compiler applies after every plain -U.
set(CROOKED_WITHOUT_RUNTIME -fno-exceptions -Wp,-U_GLIBCXX_ASSERTIONS)
# Without this, stat and readdir fail in a 32-bit build on a file system that has 64-bit inode numbers.
add_compile_definitions(_FILE_OFFSET_BITS=64)
add_link_options(LINKER:-z,relro,-z,now,-z,noexecstack LINKER:--as-needed)

foreach(flag -fcf-protection=full -mbranch-protection=standard)
    string(MAKE_C_IDENTIFIER "HAVE${flag}" supported)
    check_cxx_compiler_flag(${flag} ${supported})
    if(${supported})
        add_compile_options(${flag})
        break()
    endif()
endforeach()

if(CROOKED_WERROR)
    add_compile_options(-Werror)
endif()

if(CROOKED_SANITIZE)
    add_compile_options(-fsanitize=${CROOKED_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
    add_link_options(-fsanitize=${CROOKED_SANITIZE})
    # Quicker to build, and a report still has its lines.
    add_compile_options("$<$<NOT:$<CONFIG:Debug>>:-O1;-g1>")
else()
    add_link_options(LINKER:-z,defs)
    # A distribution's own flags may set the level already.
    if(NOT CMAKE_CXX_FLAGS MATCHES "_FORTIFY_SOURCE")
        add_compile_options("$<$<NOT:$<CONFIG:Debug>>:-U_FORTIFY_SOURCE;-D_FORTIFY_SOURCE=3>")
    endif()
endif()
