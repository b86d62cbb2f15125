#!/usr/bin/env bats
# Tests that the shim's cJSON and the host's stay apart.
load ../../helpers/shim

setup_file() { build_host; }

setup() {
    enter_work_directory
    build_library lib/libgood.so
    write_policy '{"version": 1, "allow": [{"dir": "/a", "name": "b"}, "lib"]}'
}

# library_with OUTPUT SOURCE
library_with() { fixture_cc -w -shared -fPIC -include unistd.h -o "$1" -x c - <<<"$2"; }

# open_good [VAR=value]...
open_good() { jniguard_run --policy "$POLICY" "$@" "$HOST" open "$WORK/lib/libgood.so"; }

@test "the host's own cJSON is never called, for a good policy or a bad one" {
    local name source=
    for name in Delete free Parse ParseWithOpts ParseWithLengthOpts GetObjectItem IsString IsNumber; do
        source+="void cJSON_$name(void) { _exit(9); }"
    done
    library_with own.so "$source"
    open_good "LD_PRELOAD=$JNIGUARD_SHIM:$WORK/own.so"
    assert_results libgood.so loaded
    write_policy '{"allow": [["a"], "b" "c"]}'
    open_good "LD_PRELOAD=$JNIGUARD_SHIM:$WORK/own.so"
    assert_output --partial "$POLICY:1:23: invalid JSON"
}

@test "a libcjson on LD_LIBRARY_PATH never runs" {
    library_with libcjson.so.1 '__attribute__((constructor)) void run(void) { _exit(9); }'
    open_good "LD_LIBRARY_PATH=$WORK"
    assert_results libgood.so loaded
}

@test "without a usable cJSON every load is refused, and the error says what to install" {
    MAKEFLAGS='' env -u CJSON_SRC make --silent -j2 -C "$ROOT" BUILD="$WORK/build" CFLAGS=-O0 \
        SYSTEM_LIBRARY_PATH="/nonexistent:$WORK" shim
    JNIGUARD_SHIM=$WORK/build/libjniguard.so
    open_good
    assert_results libgood.so denied
    assert_output --regexp 'needs libcjson\.so\.1.*install libcjson1'
    library_with libcjson.so.1 'void cJSON_Delete(void) {}'
    open_good
    assert_results libgood.so denied
    assert_output --partial 'check that it is version 1.7.13 or later'
}
