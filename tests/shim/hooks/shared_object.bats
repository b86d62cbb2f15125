#!/usr/bin/env bats
# Tests what libjniguard.so exports, imports and leaves in a host, and its glibc-only parts.
load ../../helpers/shim

setup_file() { build_host; }

setup() {
    enter_work_directory
    LIB=$WORK/lib/libone.so
    build_library "$LIB"
    write_policy '{"allow": ["lib"]}'
}

@test "the shim exports the hooks, the agent's entry points, ASan's options and jniguard.h, and nothing else" {
    assert_equal "$(nm -D --defined-only "$JNIGUARD_SHIM" | awk '{print $3}' | LC_ALL=C sort | xargs)" \
        'Agent_OnAttach Agent_OnLoad __asan_default_options dlclose dlerror dlmopen dlopen dlsym dlvsym execl execle execlp execv execve execvp execvpe fexecve jniguard_begin_load jniguard_end_load seteuid setresuid setreuid setuid'
}

@test "the shim needs only the C library" {
    run readelf --dynamic "$JNIGUARD_SHIM"
    assert_equal "$(grep NEEDED <<<"$output" | grep -vE '\[(libc|libdl|libpthread|ld-linux[-a-z0-9_]*)\.so')" ''
    assert_output --partial '[libc.so.6]'
}

@test "the shim imports nothing that exits, starts a thread, handles a signal or prints" {
    run nm -D --undefined-only "$JNIGUARD_SHIM"
    assert_output --partial ' write@'
    refute_output --regexp ' (_?exit|abort|__assert_fail|pthread_create|signal|sigaction|stdout|puts|printf|syslog)@'
}

@test "after reading a policy and hashing a file, the shim holds no descriptor and cJSON is unmapped" {
    # shellcheck disable=SC2016 # for the library's shell
    build_library "$LIB" '-DIN_ONLOAD=(void)!system("ls /proc/$PPID/fd | xargs; grep -c cjson /proc/$PPID/maps")'
    write_policy "{\"allow\": [{\"dir\": \"lib\", \"sha256\": \"$(sha256sum <"$LIB" | cut -d' ' -f1)\"}]}"
    jniguard_run --policy "$POLICY" "$HOST" load web "$LIB"
    assert_output "$("$HOST" load web "$LIB" 2>&1)"
    assert_line 0
}

@test "dlmopen is policed, and otherwise unchanged" {
    build_program namespaces call_dlmopen.c "-Wl,--enable-new-dtags,-rpath,$WORK/lib"
    build_library other/libbad.so
    jniguard_run --policy "$POLICY" ./namespaces "$LIB" libone.so ./absent.so -- libone.so "$LIB"
    assert_output "$(./namespaces "$LIB" libone.so ./absent.so -- libone.so "$LIB")"
    assert_line_count 3 'constructor one'
    jniguard_run --policy "$POLICY" ./namespaces other/libbad.so -- other/libbad.so
    assert_results libbad.so denied denied
}

@test "the hooks work when called from inside any one of the first 150 calls of malloc" {
    build_shared allocator.so dlopen_in_malloc.c
    build_library "$WORK/lib/libprofiler.so"
    local call compared=0
    for call in {1..150}; do
        local settings=("PROFILER=$WORK/lib/libprofiler.so" "AT_CALL=$call" "$HOST" load web "$LIB")
        TEST_TIMEOUT=20 jniguard_run --policy "$POLICY" "LD_PRELOAD=$JNIGUARD_SHIM:$WORK/allocator.so" "${settings[@]}"
        # The linker itself does not survive being entered from its own allocations.
        [[ $output == *'Inconsistency detected by ld.so'* ]] && continue
        assert_equal "call $call: $(grep -c '^web: ok' <<<"$output")" "call $call: 1"
        compared=$((compared + 1))
    done
    assert [ "$compared" -gt 100 ]
}

@test "a child can load after a fork during any walk of the linker's list in its parent's first load" {
    build_program forker fork_during_first_load.c -rdynamic
    jniguard_run --policy "$POLICY" ./forker "$LIB"
    assert_line 'walk 3: ok'
    refute_output --partial hung
}

@test "the command works where the shim is preloaded with a policy that allows nothing" {
    write_policy '{"allow": []}'
    jniguard_run --policy "$POLICY" "$JNIGUARD" check
    assert_success
    assert_output "$(JNIGUARD_POLICY=$POLICY "$JNIGUARD" check)"
}
