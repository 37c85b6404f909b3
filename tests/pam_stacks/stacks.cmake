# This file builds the scripted PAM module and the program that compare our model of PAM stacks with libpam.

add_library(pam_scripted MODULE pam_stacks/programs/scripted_module.cpp)
set_target_properties(pam_scripted PROPERTIES PREFIX "")

add_executable(follow_stack pam_stacks/programs/follow_stack.cpp)
target_link_libraries(follow_stack PRIVATE crooked_host crooked ${PAM_LIBRARY})
