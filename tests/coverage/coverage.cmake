# This file makes the product count its branches, for ./run coverage. It needs clang.
#
# Each binary maps its counters to a file as it starts (%c), and all of its processes share that file (%m). So a child
# that is killed, calls _exit or locks itself in a cell is counted too. The path is compiled in, since children get no
# environment.
option(CROOKED_COVERAGE "Count the branches that the tests take" OFF)
if(NOT CROOKED_COVERAGE)
    return()
endif()

set(profile -fprofile-instr-generate=${PROJECT_BINARY_DIR}/profiles/%c%m.profraw)
list(FILTER product_targets EXCLUDE REGEX "^(layer_.*|crooked_objects)$") # these compile nothing
foreach(target ${product_targets})
    target_compile_options(${target} PRIVATE ${profile} -fcoverage-mapping "SHELL:-mllvm -runtime-counter-relocation")
    target_link_options(${target} PRIVATE ${profile})
endforeach()
foreach(target crooked_objects crooked_host)
    target_link_options(${target} INTERFACE ${profile})
endforeach()
# The rest compiles faster without optimisation, but these run the loops around SHA-512.
foreach(target crooked-cell objects_cells objects_audit)
    target_compile_options(${target} PRIVATE -O1)
endforeach()
