#!/usr/bin/env bats
# The oldest glibc that the x86-64 binaries run on. docs/install.md promises these figures.
load package

setup_file() {
    [[ $(cc -dumpmachine) == x86_64*-linux* ]] || return 0
    export OLD=$BUILD/old-glibc
    make_in "$ROOT" BUILD="${OLD#"$ROOT"/}" OLD_GLIBC=1
}

setup() {
    [[ ${OLD:-} ]] || skip "these versions are x86-64's"
    enter_work_directory
}

# link_old EXPRESSION: links libuser.so, which computes it, against the stand-ins.
link_old() {
    cc -std=gnu89 -w -fno-builtin -shared -fPIC -nostartfiles -o libuser.so -x c - -x none -Wl,--no-undefined \
        "$OLD"/old_glibc/*.so.? <<<"int use(void) { return $1; }"
}

@test "the object needs nothing newer than glibc 2.34" {
    assert_equal "$(newer_than 34 "$JNIGUARD_SHIM")" ''
    assert_regex "$(newer_than 16 "$JNIGUARD_SHIM")" 'clock_gettime@GLIBC_2.17'
}

@test "with OLD_GLIBC it needs nothing newer than 2.17, and exports the same" {
    assert_equal "$(newer_than 17 "$OLD/libjniguard.so")" ''
    assert_equal "$(nm -D --defined-only --format=just-symbols "$OLD/libjniguard.so")" \
        "$(nm -D --defined-only --format=just-symbols "$JNIGUARD_SHIM")"
}

@test "with OLD_GLIBC the command needs nothing newer either, beside the system's zlib" {
    assert_equal "$(newer_than 17 "$OLD/jniguard")" ''
    run readelf --dynamic "$OLD/jniguard"
    assert_line --partial '[libz.so.1]'
}

@test "a function that moved into libc is taken from the library that had it" {
    link_old 'dlinfo(0, 0, 0) + pthread_key_delete(0) + realpath(0, 0)'
    assert_equal "$(readelf --version-info libuser.so | grep -oP '(File|Name): \K\S+' | paste - - | sort)" \
        $'libc.so.6\tGLIBC_2.3\nlibdl.so.2\tGLIBC_2.3.3\nlibpthread.so.0\tGLIBC_2.2.5'
}

@test "a function that is newer than 2.17, or has changed since, fails the link" {
    local name
    for name in getrandom glob fmemopen; do
        run -1 link_old "getpid() + $name()"
        assert_output --regexp "undefined reference to .$name"
    done
}
