// Settings for the programs that get no environment from a test.
// NOLINTBEGIN(bugprone-reserved-identifier): the sanitizers look for these names
#pragma GCC visibility push(default)

#ifdef CROOKED_SET_ID
// LeakSanitizer traces its own process, which a set-id one may not do.
extern "C" int __lsan_is_turned_off() {
    return 1;
}
#endif

// libpam logs each result through libaudit, which keeps the host's name in a static buffer. The dynamic
// loader has a lock that ThreadSanitizer cannot see.
extern "C" const char* __tsan_default_suppressions() {
    return "called_from_lib:libaudit.so\ncalled_from_lib:ld-linux\n";
}

#pragma GCC visibility pop
// NOLINTEND(bugprone-reserved-identifier)
