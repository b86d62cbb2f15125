#!/usr/bin/env bats
# scripts/setup, fetch, test, check-includes and check-calls, each in a small tree of its own with stand-ins for apt; and the demo.
load ../helpers/common

# stand_in NAME BODY
stand_in() {
    printf '#!/bin/sh\n%s\n' "$2" >"$1"
    chmod +x "$1"
}

setup() {
    cd -P "$BATS_TEST_TMPDIR" || return
    mkdir -p scripts tests/vm bin installed
    cp "$ROOT"/scripts/{setup,fetch,test} scripts/
}

# A machine with the packages in ./installed, whose archive lacks "gone" and cannot install "broken".
# shellcheck disable=SC2016 # the stand-ins expand these
mock_apt() {
    stand_in scripts/fetch true
    stand_in bin/sudo 'exec "$@"'
    stand_in bin/dpkg-query 'for name; do :; done; test -e "installed/$name" && echo installed'
    stand_in bin/apt-cache 'test "$2" = gone || echo "  Candidate: 1.0"'
    stand_in bin/apt-get 'echo "$DEBIAN_FRONTEND $*" >>apt.log
        case $* in *broken*) exit 100 ;; esac
        while [ $# -gt 0 ] && [ "$1" != install ]; do shift; done
        for name; do touch "installed/$name"; done'
}

run_setup() { PATH=$PWD/bin:$PATH run scripts/setup "$@"; }

@test "setup installs only what is missing from the set, and then nothing" {
    mock_apt
    printf '%s\n' '# a comment' '' 'demo shell sh' 'demo one' 'test two' 'extra three no-such-command' >scripts/packages
    run_setup demo
    assert_output 'setup: installing one'
    run_setup
    assert_output 'setup: installing two three'
    assert_equal "$(grep -cv '^noninteractive .*--no-install-recommends' apt.log)" 0
    rm apt.log
    run_setup
    assert_success
    assert_output ''
    assert [ ! -e apt.log ]
}

@test "setup goes on without an optional package, and fails without a required one" {
    mock_apt
    printf '%s\n' 'extra gone' 'extra broken' 'test good' >scripts/packages
    run_setup
    assert_success
    assert_line --regexp 'will skip.*: gone broken$'
    assert [ -e installed/good ]
    echo 'demo gone' >scripts/packages
    run_setup
    assert_failure 1
    assert_line --regexp 'these are missing.*: gone$'
}

# shellcheck disable=SC2016 # the stand-in expands these
@test "setup fetches for the tests alone, and goes on without what cannot be had" {
    mock_apt
    touch scripts/packages
    stand_in scripts/fetch 'echo "$1" >>fetched; test "$1" != netty'
    run_setup demo
    assert [ ! -e fetched ]
    CJSON_SRC=given ZLIB_SRC='' run_setup
    assert_success
    assert_output --regexp '^setup: without netty, the test of Netty skips'
    run cat fetched
    assert_line zlib
    refute_line cjson
}

# shellcheck disable=SC2016 # the stand-in expands these
@test "fetch takes the newest source that the mirror holds, once, and says which it could not" {
    stand_in bin/apt-config 'echo list=/nonexistent parts=/nonexistent'
    stand_in bin/apt-cache 'printf "Version: %s\n" 1:1.9-1 1:1.10-1+u1 1:1.10-1'
    stand_in bin/apt-get 'for wanted; do :; done
        case $wanted in zlib=*[0-9]-1) mkdir zlib-1 && echo "$wanted" >zlib-1/inflate.c ;; *) echo 404; exit 100 ;; esac'
    PATH=$PWD/bin:$PATH run -0 scripts/fetch zlib
    assert_line --partial 'cannot get zlib 1:1.10-1+u1'
    assert_equal "$(cat build/zlib/inflate.c)" zlib=1:1.10-1
    PATH=$PWD/bin:$PATH run -0 scripts/fetch zlib
    assert_output ''

    PATH=$PWD/bin:$PATH run -1 scripts/fetch cjson
    assert_line 404
    assert [ ! -e build/cjson ]
    run -2 scripts/fetch other
}

@test "without apt, setup names what is missing" {
    ln -s "$(command -v bash)" "$(command -v dirname)" bin/
    printf '%s\n' 'demo shell bash' 'demo compiler cc' 'demo headers <stdio.h>' >scripts/packages
    run -1 env -u CC PATH="$PWD/bin" scripts/setup demo
    assert_output --regexp 'these are missing.*: compiler headers$'
}

# run_tests [ARGUMENT]...: in a tree with nothing to install or build. The inner bats starts afresh.
run_tests() {
    stand_in scripts/setup true
    [[ -f scripts/lint ]] || stand_in scripts/lint true
    [[ -f Makefile ]] || echo 'all test-programs shim:' >Makefile
    run env -i PATH="${PATH//"$BATS_LIBEXEC:"/}" TEST_TARGET=native TEST_JDKS=/jdk/a:/jdk/b \
        TEST_SUITE_TIMEOUT="${LIMIT:-}" scripts/test "$@"
}

# suite FILE BODY...: one test for each body.
suite() {
    local body number=0
    for body in "${@:2}"; do
        printf '@%s "number %d" {\n%s\n}\n' test $((++number)) "$body"
    done >"$1"
}

# tag FILE TAGS
tag() { sed -i "1i # bats file_tags=$2" "$1"; }

# shellcheck disable=SC2016 # the inner suites expand these
@test "the runner counts over the lint, suites, JDKs and targets" {
    suite tests/one.bats true 'skip "no moon"'
    suite tests/vm/two.bats 'echo "$JAVA_HOME" >>jdks'
    suite tests/three.bats '[[ $TEST_OTHER_SHIM == /*/O0/libjniguard.so ]]'
    tag tests/vm/two.bats jvm
    tag tests/three.bats portable
    run_tests
    assert_success
    assert_line --partial 'skipped: no moon'
    assert_equal "${lines[-1]}" '5 passed, 0 failed, 1 skipped'
    assert_equal "$(sort jdks | xargs)" '/jdk/a /jdk/b'
    run_tests tests/vm
    assert_equal "${lines[-1]}" '2 passed, 0 failed'
}

@test "a complaint of the lint fails the run" {
    suite tests/one.bats true
    stand_in scripts/lint 'echo the complaint; false'
    run_tests
    assert_failure 1
    assert_output --partial 'the complaint'
    assert_equal "${lines[-1]}" '1 passed, 1 failed'
}

# shellcheck disable=SC2016 # the inner suites expand these
@test "a quick run takes one JDK and the tagged suites, or those that are named" {
    suite tests/one.bats true
    suite tests/long.bats false
    suite tests/vm/two.bats 'echo "$JAVA_HOME" >>jdks'
    suite tests/three.bats '[[ -z ${TEST_OTHER_SHIM:-} ]]'
    tag tests/one.bats quick
    tag tests/vm/two.bats jvm,quick
    tag tests/three.bats portable,quick
    run_tests --quick
    assert_success
    assert_equal "${lines[-1]}" '3 passed, 0 failed'
    assert_equal "$(<jdks)" /jdk/a
    run_tests tests/long.bats --quick
    assert_failure 1
    assert_equal "${lines[-1]}" '0 passed, 1 failed'
}

@test "each test runs in either the native run or the one for platforms" {
    suite tests/native.bats 'echo native >>ran'
    suite tests/whole.bats 'echo whole >>ran'
    suite tests/mixed.bats 'echo tagged >>ran' 'echo untagged >>ran'
    tag tests/whole.bats platforms
    sed -i '1i # bats test_tags=platforms' tests/mixed.bats
    run_tests
    assert_success
    assert_equal "$(sort ran | xargs)" 'native untagged'
    rm ran
    run_tests --platforms
    assert_success
    assert_equal "$(sort ran | xargs)" 'tagged whole'
}

@test "the runner fails on a failed test, and on a suite that is empty or cannot start" {
    suite tests/fails.bats true 'echo the reason; false'
    suite tests/unloadable.bats true
    echo 'load absent' >>tests/unloadable.bats
    touch tests/empty.bats
    run_tests
    assert_failure 1
    assert_output --partial 'the reason'
    assert_equal "${lines[-1]}" '2 passed, 3 failed'
}

@test "the runner stops a suite that hangs, and counts it as failed" {
    suite tests/hangs.bats 'sleep 600'
    LIMIT=1 run_tests tests
    assert_failure 1
    assert_output --partial 'stopped after 1 s'
    assert_equal "${lines[-1]}" '0 passed, 1 failed'
}

@test "the runner counts a failed build, and refuses a name that holds no suite" {
    suite tests/one.bats true
    printf 'all test-programs:\n\tfalse\n' >Makefile
    run_tests
    assert_failure 1
    assert_equal "${lines[-1]}" '0 passed, 1 failed'
    run_tests tests/absent.bats
    assert_failure 2
    assert_output --partial 'tests/absent.bats is no .bats file'
}

# source_file PATH INCLUDED...
source_file() {
    mkdir -p lib policy shim cli "${1%/*}"
    printf '#include "%s"\n' "${@:2}" >"$1"
}

@test "the check of includes names a circle, even through a platform's file and a third module" {
    source_file shim/load/one_musl.c shim/load/one.h shim/load/two.h lib/base/text_buffer.h
    source_file shim/load/two.h shim/load/three.h
    run -0 "$ROOT/scripts/check-includes" .
    source_file shim/load/three.c shim/load/one.h
    run -1 "$ROOT/scripts/check-includes" .
    assert_equal "$(LC_ALL=C sort <<<"$output" | xargs)" \
        'shim/load/one shim/load/three shim/load/two these modules include each other:'
}

@test "the check of includes refuses one that points up, across, or past the root, and a stray folder" {
    source_file lib/base/text_buffer.c policy/policy.h
    source_file cli/main.c shim/process/lock.h
    source_file shim/vm/art/art.c ../vm.h
    source_file shim/new/thing.c lib/base/text_buffer.h
    run -1 "$ROOT/scripts/check-includes" .
    assert_line --partial 'lib/base/text_buffer.c:1: lib/base may not include policy/policy.h'
    assert_line --partial 'cli/main.c:1: cli may not include shim/process/lock.h'
    assert_line --partial 'shim/vm/art/art.c:1: name ../vm.h by its path from the root'
    assert_line --partial 'shim/new/thing.c:1: its folder has no place in the order'
}

# compile_module PATH SOURCE: writes PATH.c, and compiles it to where make would.
compile_module() {
    mkdir -p lib policy shim cli "${1%/*}" "build/obj/${1%/*}"
    echo "$2" >"$1.c"
    cc -w -c -o "build/obj/$1.o" "$1.c"
}

@test "the check of calls names a circle that no include shows" {
    compile_module lib/one 'void two(void); void one(void) { two(); }'
    compile_module lib/two_glibc 'void three(void); void two(void) { three(); }'
    compile_module shim/main 'void one(void); void run(void) { one(); }'
    compile_module cli/main 'void run(void) {}'
    run -0 "$ROOT/scripts/check-calls"
    compile_module lib/two 'void one(void); void three(void) { one(); }'
    run -1 "$ROOT/scripts/check-calls"
    assert_equal "$(LC_ALL=C sort <<<"$output" | xargs)" 'lib/one lib/two these modules call each other:'
}

@test "the demo shows an allowed load, a denied one and a conflict" {
    run -0 "$ROOT/scripts/demo"
    assert_line --regexp '^shop +loads lib/libgreet.so: +hello from native code$'
    assert_line --regexp '/downloads/libgreet.so: denied$'
    assert_line --regexp '/lib/libgreet.so: conflict$'
}
