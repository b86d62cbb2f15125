#!/usr/bin/env bats
# Tests hosts that wrap functions of the C library, and call the hooks while they set the wrappers up.
# bats file_tags=portable
load ../../helpers/shim

setup_file() { build_host; }

setup() {
    enter_work_directory
    LIBC=libc.so
    [[ $TARGET_LIBC != glibc ]] || LIBC=libc.so.6
    build_library lib/libone.so
    build_library other/libbad.so
    target_cc -shared -fPIC -o lib/libplugin.so -x c - <<<'int plugin;'
    write_policy "{\"allow\": [{\"dir\": \"lib\", \"sha256\": \"$(sha256sum <lib/libplugin.so | cut -d' ' -f1)\"}, \"lib/libone.so\"]}"
}

# Prints every function that the shim imports, except those of the C runtime and the allocator.
imports() {
    readelf --wide --dyn-syms "$JNIGUARD_SHIM" | awk '$4 == "FUNC" && $7 == "UND" { sub(/@.*/, "", $8); print $8 }' |
        grep -vxE '__(cxa|loader|errno|tls|stack|libc).*|(m|c|re)alloc|free'
}

# wrap FUNCTIONS [CC-OPTION]...: builds wrapper.so, which wraps FUNCTIONS and the signal functions.
wrap() {
    # shellcheck disable=SC2086 # a list of words
    printf 'WRAP(%s)\n' $1 sigaction sigprocmask pthread_sigmask | sort -u >list.h
    build_shared wrapper.so libc_wrapper.c "-DWRAPPED=\"$WORK/list.h\"" "${@:2}"
}

# Asserts that the host runs and is policed, with wrapper.so before the shim and then after it.
starts() {
    local preload
    for preload in "$WORK/wrapper.so:$JNIGUARD_SHIM" "$JNIGUARD_SHIM:$WORK/wrapper.so"; do
        run target_run "LD_PRELOAD=$preload" "JNIGUARD_POLICY=$POLICY" "$HOST" load web lib/libone.so
        assert_line 'web: ok'
        jniguard_run --policy "$POLICY" "LD_PRELOAD=$preload" "$HOST" load web lib/libone.so open other/libbad.so
        assert_success
        assert_line 'wrappers: ready'
        jniguard_assert_onload libone.so ok
        jniguard_assert_denied libbad.so
    done
}

@test "a wrapper of the signal functions can open the C library as it sets up" {
    echo 'int sigprocmask(int, void *, void *);
        __attribute__((constructor)) static void use(void) { sigprocmask(0, 0, 0); }' >use.c
    wrap '' "-DLIBC=\"$LIBC\"" use.c -w
    starts
}

@test "a wrapper of every function that the shim calls can look symbols up as it sets up" {
    wrap "$(imports)"
    assert [ "$(wc -l <list.h)" -gt 50 ]
    starts
}

@test "a wrapper of every function that the shim calls can load a plug-in, which is policed" {
    local functions
    functions=$(imports)
    # bionic's own functions call each other through the wrappers, so those are left out.
    [[ $TARGET_LIBC != bionic ]] || functions='write poll socket connect sendmsg pread getpid uname'
    # CentOS 7 has dlerror in libdl, from where it calls these functions through the wrappers.
    [[ ${TEST_TARGET:-} != centos7 ]] || functions=$(grep -vxE 'str(error|cmp|len|cpy)|dcgettext' <<<"$functions")
    wrap "$functions" "-DLIBC=\"$LIBC\"" "-DPLUGIN=\"$WORK/lib/libplugin.so\""
    starts
    assert_line 'plug-in: ok'
    jniguard_assert_loaded libplugin.so
    jniguard_assert_failed libplugin.so.absent not_found
    write_policy '{"allow": ["lib/libone.so"]}'
    starts
    jniguard_assert_denied libplugin.so
}

@test "a wrapper that does not import dlopen can open the C library as it sets up" {
    wrap "$(imports)" "-DLIBC=\"$LIBC\"" -DBY_POINTER
    starts
}

@test "an allocator can open the C library as it sets up" {
    skip_unless_libc musl bionic "glibc's own dlopen calls malloc"
    wrap 'malloc calloc realloc free' "-DLIBC=\"$LIBC\""
    starts
}

@test "a load from before the C library's own start is policed, and so are the later ones" {
    skip_unless_libc glibc bionic "musl runs no pre-initialisers"
    [[ ${TEST_TARGET:-} != aarch64 ]] || skip "/proc/self/environ is the emulator's there"
    build_program preinit preinit.c "-DEARLY=\"$WORK/lib/libplugin.so\""
    jniguard_run --policy "$POLICY" ./preinit other/libbad.so lib/libone.so
    assert_output $'early: ok\nlater: failed\nconstructor one\nlater: ok'
    write_policy '{"allow": ["other"]}'
    jniguard_run --policy "$POLICY" ./preinit
    assert_output 'early: failed'
    jniguard_assert_denied libplugin.so
}
