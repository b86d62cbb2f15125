#!/usr/bin/env bats
# The oldest glibc that the x86-64 object loads on. docs/install.md promises these figures.
load jvm

setup_file() {
    [[ $(cc -dumpmachine) == x86_64*-linux* ]] || return 0
    export OLD_SHIM=$BUILD/old-glibc/libjniguard.so
    MAKEFLAGS='' make --silent -j2 -C "$ROOT" BUILD="${BUILD#"$ROOT"/}/old-glibc" OLD_GLIBC=1 shim
    build_driver
}

setup() {
    [[ ${OLD_SHIM:-} ]] || skip "the floor is promised for x86-64 alone"
    enter_work_directory
}

# newer_than MINOR OBJECT: the versions that it needs beyond glibc 2.MINOR, and the symbols in them.
newer_than() {
    readelf --wide --dyn-syms --version-info "$2" | grep -oP '(\w+@|Name: )GLIBC_[\w.]+' |
        awk -F 'GLIBC_' -v minor="$1" '{ split($2, part, ".") } part[1] != 2 || part[2] > minor'
}

@test "the object needs nothing newer than glibc 2.34" {
    assert_equal "$(newer_than 34 "$JNIGUARD_SHIM")" ''
    assert_regex "$(newer_than 16 "$JNIGUARD_SHIM")" 'clock_gettime@GLIBC_2.17'
}

@test "with OLD_GLIBC it needs nothing newer than 2.17; if this fails, see packaging/old_glibc" {
    assert_equal "$(newer_than 17 "$OLD_SHIM")" ''
}

@test "with OLD_GLIBC it takes the functions that moved from the libraries that had them" {
    run readelf --wide --version-info "$OLD_SHIM"
    assert_line --partial 'File: libdl.so.2'
    assert_line --partial 'File: libpthread.so.0'
    assert_equal "$(nm -D --defined-only --format=just-symbols "$OLD_SHIM")" \
        "$(nm -D --defined-only --format=just-symbols "$JNIGUARD_SHIM")"
}

@test "with OLD_GLIBC it still does the main job on this glibc" {
    build_library "$WORK/lib/libgood.so"
    build_library "$WORK/other/libbad.so"
    ln lib/libgood.so lib/liblink.so
    write_policy '{"allow": ["lib"]}'
    JNIGUARD_SHIM=$OLD_SHIM LD_BIND_NOW=1 drive --policy "$POLICY" load shop "$WORK/lib/libgood.so" \
        load shop "$WORK/other/libbad.so" load billing "$WORK/lib/liblink.so"
    jniguard_assert_onload libgood.so ok
    jniguard_assert_denied libbad.so shop
    jniguard_assert_conflict liblink.so billing
}
