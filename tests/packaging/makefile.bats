#!/usr/bin/env bats
# What make says when something is missing, and when it builds again.
load ../helpers/common

setup() { OUT=$BATS_TEST_TMPDIR/build; }

build() { MAKEFLAGS='' env -u CJSON_SRC -u ZLIB_SRC make --no-print-directory -C "$ROOT" BUILD="$OUT" "$@"; }

@test "without a JDK, make says what to install" {
    run -2 build JAVA_HOME=/nonexistent shim
    assert_line --partial 'cannot find jni.h; install a JDK (Debian: default-jdk-headless), or set JAVA_HOME'
    refute_output --partial 'fatal error'
}

@test "without cJSON, make says what to install" {
    run -2 build CPPFLAGS=-nostdinc "$OUT/obj/policy/json.o"
    assert_line --partial "install cJSON's headers (Debian: libcjson-dev), or set CJSON_SRC"
}

@test "without zlib, make says what to install" {
    run -2 build ZLIB_LIBS=-lno-such-zlib cli
    assert_line --partial 'cannot find zlib; install it (Debian: zlib1g-dev), or set ZLIB_SRC to its source'
    refute_output --partial ' -c '
}

@test "without a compiler, make says so" {
    run -2 build CC=no-such-compiler
    assert_output --partial 'cannot find no-such-compiler; install a C compiler, or set CC'
}

@test "make rebuilds when the compiler or its flags change, and not otherwise" {
    local object=$OUT/obj/lib/base/utf8.o setting
    for setting in CFLAGS=-O0 "CPPFLAGS=-DQUOTED='\"a  b\"'" LDFLAGS=-Wl,-z,now 'CC=cc -pipe'; do
        run -0 build "$setting" "$object"
        assert_output --partial 'base/utf8.c'
        run -0 build --question "$setting" WERROR=1 "$object"
    done
}

@test "the builder's flags reach every compiler and linker command" {
    run -0 build --dry-run CC=own-cc CFLAGS=-own-c CPPFLAGS=-own-cpp LDFLAGS=-own-ld
    local commands
    commands=$(sed -e ':join' -e '/\\$/{N;s/\\\n//;b join}' <<<"$output" | grep '^own-cc ')
    assert_equal "$(grep -v -e ' -own-c ' <<<"$commands")" ''
    assert_equal "$(grep -e ' -c ' <<<"$commands" | grep -v -e -own-cpp)" ''
    assert_equal "$(grep -v -e ' -c ' <<<"$commands" | grep -c -e -own-ld)" 2
}

@test "the command links the system's zlib, or compiles ZLIB_SRC in, and the shim does neither" {
    local source=$BATS_TEST_TMPDIR/zlib
    mkdir "$source"
    run -2 build ZLIB_SRC="$source"
    assert_output --partial "holds no inflate.c; set ZLIB_SRC to zlib's source"
    touch "$source"/{adler32,crc32,gzlib,gzread,inffast,inflate,inftrees,zutil}.c
    run -0 build --dry-run ZLIB_SRC="$source" cli
    assert_line --regexp "-o $OUT/jniguard .*/zlib/inflate.o"
    refute_output --partial ' -lz'
    run -0 build --dry-run cli
    assert_line --regexp "-o $OUT/jniguard .* -lz"
    run -0 build --dry-run shim
    refute_output --partial ' -lz'
    run -0 build --dry-run ZLIB_SRC="$source" shim
    refute_output --partial /zlib/
}

@test "the command links the system's cJSON, and the shim never does" {
    run -0 build --dry-run cli
    assert_line --regexp "-o $OUT/jniguard .* -lcjson"
    run -0 build --dry-run shim
    refute_output --partial ' -lcjson'
}
