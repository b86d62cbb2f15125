#!/usr/bin/env bats
# Checks that the x86-64 binaries run on the oldest glibc releases that docs/install.md promises.
# bats file_tags=platforms
load ../helpers/package

setup_file() {
    [[ $(cc -dumpmachine) == x86_64*-linux* ]] || return 0
    export OLD=$BUILD/old-glibc
    make_in "$ROOT" BUILD="${OLD#"$ROOT"/}" OLD_GLIBC=1
    build_driver
}

setup() {
    [[ ${OLD:-} ]] || skip "these versions are x86-64's"
    enter_work_directory
}

# link_against_stubs EXPRESSION: compiles the C EXPRESSION into libuser.so, and links it against the stub
# libraries for glibc 2.17.
link_against_stubs() {
    cc -std=gnu89 -w -fno-builtin -shared -fPIC -nostartfiles -o libuser.so -x c - -x none -Wl,--no-undefined \
        "$OLD"/old_glibc/*.so.? <<<"int use(void) { return $1; }"
}

@test "by default the shim needs nothing newer than glibc 2.34" {
    assert_equal "$(glibc_needs_above 34 "$JNIGUARD_SHIM")" ''
    assert_regex "$(glibc_needs_above 16 "$JNIGUARD_SHIM")" 'clock_gettime@GLIBC_2.17'
}

@test "with OLD_GLIBC the shim needs nothing newer than glibc 2.17, and its exports are unchanged" {
    assert_equal "$(glibc_needs_above 17 "$OLD/libjniguard.so")" ''
    assert_equal "$(nm -D --defined-only --format=just-symbols "$OLD/libjniguard.so")" \
        "$(nm -D --defined-only --format=just-symbols "$JNIGUARD_SHIM")"
}

@test "with OLD_GLIBC the shim imports from libdl and libpthread" {
    run readelf --wide --version-info "$OLD/libjniguard.so"
    assert_line --partial 'File: libdl.so.2'
    assert_line --partial 'File: libpthread.so.0'
}

@test "with OLD_GLIBC the shim still allows, denies and detects conflicts on this machine's glibc" {
    build_library "$WORK/lib/libgood.so"
    build_library "$WORK/other/libbad.so"
    ln lib/libgood.so lib/liblink.so
    write_policy '{"allow": ["lib"]}'
    JNIGUARD_SHIM=$OLD/libjniguard.so LD_BIND_NOW=1 run_driver --policy "$POLICY" load shop "$WORK/lib/libgood.so" \
        load shop "$WORK/other/libbad.so" load billing "$WORK/lib/liblink.so"
    jniguard_assert_onload libgood.so ok
    jniguard_assert_denied libbad.so shop
    jniguard_assert_conflict liblink.so billing
}

@test "a program that is linked like the command runs its constructors once, on glibc 2.17 and on this machine's" {
    needs_old_glibc
    local old=$ROOT/build/glibc-2.17/x86_64/lib64 linking
    for linking in "-Wl,--dynamic-linker=$old/ld-2.17.so,-rpath,$old" -pie; do
        cc -o program "$OLD/obj/packaging/old_glibc/start.o" "$linking" -Wl,--wrap=__libc_start_main -x c - -x none \
            "$OLD/old_glibc/libc.so.6" <<<'static int runs;
                __attribute__((constructor)) static void count(void) { runs++; }
                int main(void) { return 10 + runs; }'
        run -11 ./program
    done
}

@test "with OLD_GLIBC the command needs nothing newer than glibc 2.17, even when linked with the system's zlib" {
    assert_equal "$(glibc_needs_above 17 "$OLD/jniguard")" ''
    run readelf --dynamic "$OLD/jniguard"
    assert_line --partial '[libz.so.1]'
}

@test "a function that later moved into libc is imported from the library that had it in glibc 2.17" {
    link_against_stubs 'dlinfo(0, 0, 0) + pthread_key_delete(0) + realpath(0, 0)'
    assert_equal "$(readelf --version-info libuser.so | grep -oP '(File|Name): \K\S+' | paste - - | sort)" \
        $'libc.so.6\tGLIBC_2.3\nlibdl.so.2\tGLIBC_2.3.3\nlibpthread.so.0\tGLIBC_2.2.5'
}

@test "a function that is newer than glibc 2.17, or has changed since, fails the link against the stubs" {
    local name
    for name in getrandom glob fmemopen; do
        run -1 link_against_stubs "getpid() + $name()"
        assert_output --regexp "undefined reference to .$name"
    done
}
