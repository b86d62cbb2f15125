#!/usr/bin/env bats
# Tests the ELF reader and the resolver with corrupt files and failing calls, under the sanitizers.
load ../../helpers/common
load ../../fixtures/resolver/helpers

setup_file() {
    cc -fsanitize=address,undefined -x c - -o "$BATS_FILE_TMPDIR/try" <<<'int main(void) {}' ||
        skip "the compiler has no sanitizers"
    use_target sanitized
    link_program elf_show "$BATS_FILE_TMPDIR/show"
}

setup() {
    enter_directory
    SHOW=$BATS_FILE_TMPDIR/show
    SOURCE='void lazy(void), maybe(void) __attribute__((weak)); extern int data;
        int one(void) { lazy(); return data + !maybe; } int two;'
}

assert_describes_source() {
    assert_line --index 0 ok
    assert_line 'soname liba.so.1'
    assert_line 'runpath /x:/y'
    assert_line 'build id 00ff10'
    assert_line 'alignment 16384'
    assert_line 'import lazy lazy'
    assert_line 'import data'
    assert_line 'import maybe weak'
    assert_line 'export one'
    assert_line 'export two'
}

WORDS=(-nostdlib '-Wl,-soname,liba.so.1,--enable-new-dtags,-rpath,/x:/y,--build-id=0x00ff10'
    '-Wl,-z,lazy,-z,max-page-size=16384')

@test "a library is read alike with either kind of hash table" {
    local style
    for style in gnu sysv both; do
        compile liba.so "$SOURCE" "${WORDS[@]}" "-Wl,--hash-style=$style" needs=libb.so
        run "$SHOW" liba.so
        assert_describes_source
        assert_line 'needs libb.so'
        refute_line 'stack executable'
    done
}

@test "a library of any class and byte order is read" {
    need clang ld.lld
    local target
    for target in 'i386 32 x86' 'armv7 32 ARM' 'aarch64 64 AArch64' 'powerpc 32 PowerPC' 'aarch64_be 64 AArch64'; do
        read -r target bits machine <<<"$target"
        TARGET_CC=clang compile liba.so "$SOURCE" "${WORDS[@]}" "--target=$target-linux-gnu" -fuse-ld=lld
        run "$SHOW" liba.so
        assert_describes_source
        assert_line "bits $bits"
        assert_line "machine $machine"
    done
}

@test "a library inside another file is read within its bounds" {
    compile liba.so "$SOURCE" "${WORDS[@]}"
    { head -c 1001 /dev/zero && cat liba.so liba.so; } >archive
    run "$SHOW" archive 1001 "$(stat -c %s liba.so)"
    assert_describes_source
    run "$SHOW" archive 1001 1000
    assert_line --index 0 'cut off'
}

@test "the imports of a library that exports nothing are found" {
    compile liba.so "$SOURCE" "${WORDS[@]}" -fvisibility=hidden -Wl,--hash-style=gnu
    run "$SHOW" liba.so
    assert_line 'import lazy lazy'
    refute_line --partial export
}

@test "symbols and their versions are those that nm lists, in libc and libm" {
    local name file
    for name in libc.so.6 libm.so.6; do
        file=$(cc -print-file-name=$name)
        nm -D --with-symbol-versions "$file" | awk '$(NF-1) != "A" { print $NF }' | sort >expected
        "$SHOW" "$file" | awk '/^(im|ex)port/ && $2 !~ /^GLIBC_/ { print $2 }' | sort >actual
        assert [ "$(wc -l <expected)" -gt 500 ]
        run diff expected actual
        assert_output ''
    done
}

@test "corrupt libraries neither crash nor hang the resolver" {
    link_program elf_hostile hostile
    run ./hostile
    assert_success
    assert_lines 'needs and filters itself: 1 files, the first sound' \
        'hides a dependency behind false sizes: 2 files, the first sound' \
        'a name outside the file: 1 files, the first hazardous' \
        'a sparse gigabyte: 1 files, the first sound' \
        'a name of two megabytes: 1 files, the first hazardous' \
        '10,000 absent dependencies: 65 files, the first sound' \
        '20,000 dependencies: 1 files, the first hazardous' \
        'optional ones in countless directories: too much work'
}

@test "when any one call fails the resolver gives up or is right, and leaks nothing" {
    local wrapped=(malloc calloc realloc strdup strndup getcwd open64 stat64 fstat64 pread64 readlink)
    # shellcheck disable=SC2086 # several words
    cc $TARGET_FLAGS -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -I"$ROOT" -o inject_faults \
        "$ROOT/tests/fixtures/resolver/inject_faults.c" "$OBJECTS/libcore.a" -ldl -lpthread "${wrapped[@]/#/-Wl,--wrap=}"
    # shellcheck disable=SC2016 # the linker's tokens
    compile liba.so "$SOURCE" rpath='$ORIGIN/$LIB:$ORIGIN/x' needs=libb.so needs=libresolv.so.2 -Wl,-z,execstack
    # shellcheck disable=SC2016
    library x/glibc-hwcaps/x86-64-v2/libb.so needs='$ORIGIN/libd.so' -Wl,-f,libnone.so
    library x/glibc-hwcaps/x86-64-v2/libd.so
    library x/tls/libb.so
    library libbroken.so needs=libforeign.so needs=./libtext.so needs=libnone.so runpath=x
    library x/libforeign.so
    make_foreign x/libforeign.so
    echo text >libtext.so
    local name
    for name in ./liba.so ./libbroken.so ./libtext.so; do
        run ./inject_faults "$name"
        assert_success
        assert_output --regexp '^[1-9][0-9]+ calls failed in turn; the resolver gave up [1-9][0-9]* times$'
        echo "$output"
    done
}
