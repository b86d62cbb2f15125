#!/usr/bin/env bats
# Many threads racing over the registry. STRESS_SEEDS and STRESS_STEPS make a longer run.
load ../../helpers/shim

STRESS=../stress

setup_file() {
    export LIBS=$BATS_FILE_TMPDIR/libs
    build_shared "$LIBS/libgate.so" $STRESS/fork_gate.c
    build_shared "$LIBS/libshared.so" $STRESS/racer.c -DJNI_OnLoad=unused -DJNI_OnUnload=unused_too
    for i in {0..11}; do
        build_shared "$LIBS/lib$i.so" $STRESS/racer.c "-DNUMBER=$i" "$LIBS/libshared.so"
        ln "$LIBS/lib$i.so" "$LIBS/link$i.so"
    done
    for i in 0 1 2; do cp "$LIBS/lib0.so" "$LIBS/libplain$i.so"; done
}

setup() {
    enter_work_directory
    write_policy "{\"allow\": [\"$LIBS\"]}"
}

# race [VAR=value]... [WRAPPER]...: runs ./race for each seed, and checks its trace with model.jq.
race() {
    local seed
    for seed in ${STRESS_SEEDS:-1 2}; do
        rm -f trace
        TEST_TIMEOUT=${TEST_TIMEOUT:-300} run target_run "JNIGUARD_POLICY=$POLICY" JNIGUARD_TRACE=trace "$@" \
            ./race "$LIBS" "$seed" "${STRESS_STEPS:-150}"
        assert_output --regexp '^finished [0-9]+$'
        assert_success
        run jq -nr --argjson pid "${output#finished }" -f "$ROOT/tests/stress/model.jq" trace
        assert_output --regexp '^seen: already_loaded conflict jni_err load_begin loaded ok onload_begin (onload_failed_before )?unload$'
    done
}

# build_sanitized SANITIZERS
build_sanitized() {
    local objects=$BUILD/${1%%,*}-sanitizer flags=("-fsanitize=$1" -fno-sanitize-recover=all -O1 -g)
    echo 'int main(void) { return 0; }' >probe.c
    { cc "${flags[@]}" probe.c -o probe && setarch -R ./probe; } || skip "the $1 sanitizer does not work here"
    MAKEFLAGS='' make -s -C "$ROOT" BUILD="$objects" CFLAGS="${flags[*]}" "$objects/guarded.o"
    build_program race $STRESS/race.c "${flags[@]}" -rdynamic "$objects/guarded.o" \
        -Ddl{open=guarded_dlopen,sym=guarded_dlsym,close=guarded_dlclose,error=guarded_dlerror}
}

@test "32 threads, hard links, nested and failing loads, unloads and forks obey the one-class-loader rule" {
    build_program race $STRESS/race.c -O2 -rdynamic "$LIBS/libgate.so"
    race FORKS=1 "LD_PRELOAD=$JNIGUARD_SHIM"
}

@test "32 threads obey the one-class-loader rule with no wrapper between the shim and the linker" {
    build_program race $STRESS/race.c -O2 -rdynamic
    race "LD_PRELOAD=$JNIGUARD_SHIM"
}

@test "the race test detects a registry that is switched off" {
    printf '%s\n' '{"pid":1,"event":"load","id":'{1,2}',"path":"/lib3.so","result":"loaded","loader":{"id":7}}' >trace
    run jq -nr --argjson pid 1 -f "$ROOT/tests/stress/model.jq" trace
    assert_line --partial 'two owners'
    build_program race $STRESS/race.c -rdynamic
    run -1 target_run JNIGUARD_MODE=audit JNIGUARD_TRACE=off "LD_PRELOAD=$JNIGUARD_SHIM" ./race "$LIBS" 1 100
    assert_output --partial 'a second JNI_OnLoad'
}

@test "the race is clean under the thread sanitizer" {
    build_sanitized thread
    # The sanitizer cannot see the linker's own lock, which guards the link maps that it allocates.
    printf 'called_from_lib:%s\n' ld-linux >suppressions
    # The sanitizer's allocators can stay locked in a child, so check only the parent's side of a fork.
    race FORKS=1 IDLE_CHILDREN=1 "TSAN_OPTIONS=atexit_sleep_ms=0:suppressions=$WORK/suppressions" "LD_PRELOAD=$LIBS/libgate.so" setarch -R
    race "TSAN_OPTIONS=atexit_sleep_ms=0:suppressions=$WORK/suppressions" setarch -R
}

@test "the race is clean under the address and undefined-behaviour sanitizers" {
    build_sanitized address,undefined
    # Do not fork, because the address sanitizer's allocator can stay locked in a child.
    race setarch -R
}
