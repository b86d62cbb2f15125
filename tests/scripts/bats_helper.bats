#!/usr/bin/env bats
# Tests scripts/jniguard.bash. A jniguard_refute_* function must fail whenever it cannot be sure.
load ../helpers/shim

setup_file() { build_host; }

setup() {
    enter_work_directory
    build_library lib/libone.so.1.2 -Wl,-soname,libone.so.1
    ln -s libone.so.1.2 lib/libone.so.1
    ln -s libone.so.1 lib/libone.so
    build_library lib/libtop.so -Llib -lone "-Wl,-rpath,$WORK/lib"
}

teardown() { jniguard_stop KILL; }

refutations_fail() {
    local name
    for name; do
        run -1 jniguard_refute_loaded "$name"
        assert_output --partial "jniguard: expected no load for $name"
    done
}

@test "a library that was not loaded, was denied or went to another loader is refuted" {
    write_policy '{"allow": ["lib"], "deny": [{"name": "libtop.so"}]}'
    jniguard_run --policy "$POLICY" "$HOST" load web lib/libtop.so open libabsent.so
    jniguard_refute_loaded libtop.so
    jniguard_refute_loaded 'libone*'
    jniguard_refute_loaded libabsent.so
    jniguard_run "$HOST" load web lib/libtop.so load batch libabsent.so
    jniguard_refute_loaded libone.so batch
    run -1 jniguard_refute_loaded libone.so web
}

@test "a dependency is not refuted under any of its names" {
    ln lib/libone.so.1.2 hard.so
    jniguard_run "$HOST" open lib/libtop.so
    refutations_fail libone.so.1.2 libone.so.1 libone.so 'libon*.so' "$WORK/lib/libone.so" "$WORK/hard.so"
}

@test "a library that came through a link elsewhere is not refuted by the link's name" {
    mkdir links && ln -s ../lib/libone.so links/libalias.so
    jniguard_run LD_LIBRARY_PATH=links "$HOST" open libalias.so
    rm -r lib links
    refutations_fail libalias.so libone.so.1 libone.so.1.2
}

@test "a library that crashed in its constructor, or was refused after it, is not refuted" {
    build_library lib/libcrash.so '-DIN_CONSTRUCTOR=raise(SIGKILL)'
    jniguard_run "$HOST" load web lib/libcrash.so
    refutations_fail libcrash.so

    build_shared dlopen_interposer.so dlopen_interposer.c
    build_library libother.so
    write_policy '{"allow": ["lib"]}'
    jniguard_run --policy "$POLICY" "LD_PRELOAD=$JNIGUARD_SHIM:$WORK/dlopen_interposer.so" \
        'BEFORE=rename libother.so lib/libtop.so' "$HOST" load web lib/libtop.so
    jniguard_assert_denied libtop.so
    refutations_fail libtop.so
}

@test "an empty trace, or one that has lost records, refutes nothing" {
    jniguard_run env -u LD_PRELOAD "$HOST" open lib/libtop.so
    run -1 jniguard_refute_loaded libtop.so
    assert_output --partial 'the trace is empty'
    run -1 jniguard_refute_warning
    echo '{"v":1,"event":"start","dropped":2}' >"$JNIGUARD_LAST_TRACE"
    run -1 jniguard_refute_loaded libtop.so
    assert_output --partial 'records were dropped'
}

@test "a trace with a gap in its sequence numbers refutes nothing" {
    jniguard_run "$HOST" open lib/libtop.so open libabsent.so
    sed -i /libtop/d "$JNIGUARD_LAST_TRACE"
    run -1 jniguard_refute_loaded libtop.so
    assert_output --partial 'records were dropped'
}

@test "a loader that is not in the trace fails every assertion, and the message lists those that are" {
    jniguard_run "$HOST" load web lib/libtop.so
    local assertion
    for assertion in refute_loaded assert_loaded assert_denied; do
        run -1 "jniguard_$assertion" libother.so wep
        assert_output --partial 'no loader in the trace is named wep; its loaders are: web'
    done
}

@test "a library is found by the name that was asked for, though the link is gone" {
    write_policy '{"allow": []}'
    jniguard_run "$HOST" load web lib/libone.so
    local allowed=$JNIGUARD_LAST_TRACE
    jniguard_run --policy "$POLICY" "$HOST" load web lib/libone.so
    rm -r lib
    jniguard_assert_denied libone.so web
    JNIGUARD_LAST_TRACE=$allowed
    jniguard_assert_loaded libone.so web
    jniguard_assert_onload libone.so ok
    run -1 jniguard_assert_loaded libone.so.2
}

@test "a dependency counts as loaded, but not as denied with the library that needs it" {
    jniguard_run "$HOST" load web lib/libtop.so
    jniguard_assert_loaded libone.so.1 web
    jniguard_assert_loaded "$WORK/lib/libone.so.1.2"
    run -1 jniguard_assert_onload libone.so.1 ok
    write_policy '{"allow": ["lib"], "deny": [{"name": "libtop.so"}]}'
    jniguard_run --policy "$POLICY" "$HOST" load web lib/libtop.so
    run -1 jniguard_assert_loaded libone.so.1
    run -1 jniguard_assert_denied libone.so.1
}

@test "a test can ask about a server while it runs, and after it has killed it" {
    touch starting
    jniguard_start "$HOST" load web lib/libtop.so rename starting ready await 1
    for _ in {1..200}; do [[ -e ready ]] || sleep 0.05; done
    jniguard_assert_loaded libtop.so
    local pid=$JNIGUARD_PID
    jniguard_stop KILL
    run -1 kill -0 "$pid"
    jniguard_refute_loaded libother.so web
    jniguard_refute_warning
    refutations_fail libtop.so
}
