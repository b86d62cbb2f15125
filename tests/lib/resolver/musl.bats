#!/usr/bin/env bats
# One test for each rule of musl's linker. `resolve` also checks the answer with a real dlopen.
# shellcheck disable=SC2016 # the linker's tokens
# bats file_tags=platforms
load ../../helpers/common
load ../../fixtures/resolver/helpers

setup_file() {
    use_target musl
}

setup() {
    enter_directory
}

@test "musl: LD_LIBRARY_PATH comes before RPATH" {
    library own/libb.so
    library env/libb.so
    library liba.so needs=libb.so rpath=own
    LD_LIBRARY_PATH='env' resolve ./liba.so
    assert_lines 'new liba.so' 'new env/libb.so'
}

@test "musl: a list splits at newlines, and an empty element is ignored" {
    library x/liba.so needs=libb.so
    library libb.so
    LD_LIBRARY_PATH=$':none\nx:' resolve liba.so
    assert_lines 'new x/liba.so' 'missing libb.so'
}

@test "musl: RUNPATH is inherited, up to the program's" {
    program runpath='$ORIGIN/y'
    library liba.so needs=libb.so runpath='${ORIGIN}/x'
    library x/libb.so needs=libd.so needs=libe.so
    library x/libd.so
    library y/libe.so
    resolve ./liba.so
    assert_lines 'new liba.so' 'new x/libb.so' 'new x/libd.so' 'new y/libe.so'
}

@test "musl: dlopen ignores its caller" {
    calling_library libcaller.so rpath="$HERE/x"
    library x/liba.so
    resolve -c "$HERE/libcaller.so" liba.so
    assert_lines 'missing liba.so'
}

@test "musl: a token other than ORIGIN makes the linker ignore the whole list" {
    library liba.so needs=libb.so rpath='x:$LIB'
    library x/libb.so
    resolve ./liba.so
    assert_line 'missing libb.so'
}

@test "musl: tokens do not expand in names" {
    library liba.so needs='$ORIGIN/libb.so'
    library libb.so
    resolve ./liba.so
    assert_line 'missing $ORIGIN/libb.so'
}

@test "musl: a library is not reused by its soname" {
    library liba.so needs=./libb.so needs=libalias.so
    library libb.so soname=libalias.so
    resolve ./liba.so
    assert_line 'missing libalias.so'
}

@test "musl: a name that led to a loaded file does not become an alias" {
    library liba.so runpath=x needs=libb.so needs=liblink.so
    library x/libb.so runpath=y needs=liblink.so
    library y/liblink.so
    ln -s libb.so x/liblink.so
    resolve ./liba.so
    assert_lines 'new liba.so' 'new x/libb.so' 'new y/liblink.so'
}

@test "musl: reserved names such as libm.so.6 resolve to the linker itself" {
    library liba.so needs=libc.so.6 needs=libm.so.6 needs=libpthread.so.0 needs=libc.musl-x86_64.so.1
    library libm.so.6
    LD_LIBRARY_PATH=. resolve ./liba.so
    assert_equal "${#lines[@]}" 2
    assert_line --index 1 --regexp '^mapped /.*musl'
}

@test "musl: filters are ignored" {
    library liba.so -Wl,-F,libnone.so
    resolve ./liba.so
    assert_lines 'new liba.so'
}

@test "musl: a file of another class ends the search" {
    library x/liba.so
    library y/liba.so
    poke x/liba.so 4 '\x01'
    poke x/liba.so 56 '\x00\x00'
    LD_LIBRARY_PATH=x:y resolve liba.so
    assert_lines 'unusable x/liba.so'
}

@test "musl: an unreadable file is passed over" {
    library x/liba.so
    library y/liba.so
    chmod 0 x/liba.so
    without_privilege
    LD_LIBRARY_PATH=x:y resolve liba.so
    assert_lines 'new y/liba.so'
}

@test "musl: a loop of links ends the search" {
    mkdir x
    ln -s liba.so x/liba.so
    library y/liba.so
    LD_LIBRARY_PATH=x:y resolve liba.so
    assert_lines 'missing liba.so'
}

@test "musl: the default directories come from etc/ld-musl-ARCH.path under the linker's prefix" {
    local linker
    linker=$(linker_path)
    install -D "$linker" "lib/${linker##*/}"
    mkdir etc
    printf '/none\n%s\n' "$HERE/x" >"etc/$(basename "$linker" .so.1).path"
    program "-Wl,--dynamic-linker=$HERE/lib/${linker##*/}"
    library x/liba.so
    resolve liba.so
    assert_lines 'new x/liba.so system'
}

@test "musl: an undefined symbol is explained from musl's wording" {
    compile liba.so 'extern int absent; int *pointer = &absent;'
    resolve -d ./liba.so
    assert_line --regexp '^undefined_symbol: liba.so uses absent, which no loaded library defines'
}

@test "musl: a library for glibc is wrong_libc, whether a symbol or the linker is what it lacks" {
    TARGET_CC=cc compile libsymbol.so 'extern char __libc_single_threaded;
        char *pointer = &__libc_single_threaded;'
    library liblinker.so needs=libc.so.6 needs=ld-linux-x86-64.so.2
    local name
    for name in libsymbol.so liblinker.so; do
        resolve -d "./$name"
        assert_line "wrong_libc: $name is built for glibc (it needs libc.so.6), but this process uses musl; fix: use the library's build for musl"
    done
}

@test "musl: static thread-local storage is explained" {
    compile liba.so '__thread int x; int f(void) { return x; }' -ftls-model=initial-exec
    resolve -d ./liba.so
    assert_line --partial 'static_tls: liba.so needs 4 bytes of static thread-local storage, which musl gives only at start-up'
}

@test "musl: random graphs load as predicted" {
    compare_random 1 "${RESOLVER_GRAPHS:-50}"
}
