# A project of its own, built against an installed libcrooked.
cmake_minimum_required(VERSION 3.22)
project(crooked_examples LANGUAGES C)

find_package(crooked REQUIRED)
find_package(OpenSSL 3 REQUIRED)

foreach(example password proof_of_work signature)
    add_executable(${example} ${example}.c)
    target_link_libraries(${example} PRIVATE crooked::crooked OpenSSL::Crypto)
endforeach()
