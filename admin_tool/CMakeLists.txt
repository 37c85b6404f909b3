find_package(nlohmann_json 3.9 REQUIRED)
find_package(Threads REQUIRED)
pkg_check_modules(tool_libraries REQUIRED IMPORTED_TARGET audit nettle pwquality)

add_executable(crooked-passwd
    account.cpp
    account_lines.cpp
    audit_services.cpp
    audit_store.cpp
    batch.cpp
    check.cpp
    draw.cpp
    hash_probe.cpp
    import.cpp
    journal.cpp
    json.cpp
    line_reader.cpp
    main.cpp
    options.cpp
    origin.cpp
    output.cpp
    parallel.cpp
    password_input.cpp
    prompt.cpp
    status.cpp
    survey.cpp
    unix_hash_rule.cpp
    watchdog.cpp)
target_link_libraries(crooked-passwd PRIVATE
    crooked huge_pages nlohmann_json::nlohmann_json PkgConfig::tool_libraries Threads::Threads)
set_target_properties(crooked-passwd PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CROOKED_BUILD_SBINDIR})
