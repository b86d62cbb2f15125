#!/usr/bin/env bats
# Loads that bypass the exported dlopen. Each is either refused before its code runs, or checked
# afterwards and recorded as late.
# bats file_tags=portable
load ../../helpers/shim

setup_file() { build_host; }

setup() {
    enter_work_directory
    OPENER=$WORK/lib/libopener.so GOOD=$WORK/lib/libgood.so BAD=$WORK/other/libbad.so
    build_shared "$OPENER" dlopen_routes.c
    build_library "$GOOD"
    build_library "$BAD"
    write_policy '{"allow": ["lib"]}'
    # A new namespace loads libc again, and the CentOS 7 libc is not in a system directory here.
    SEARCH=()
    if [[ ${TEST_TARGET:-} == centos7 ]]; then
        SEARCH=("LD_LIBRARY_PATH=$ROOT/build/glibc-2.17/x86_64/lib64")
        write_policy "{\"allow\": [\"lib\", \"${SEARCH[0]#*=}\"]}"
    fi
}

guarded() { jniguard_run --policy "$POLICY" "${SEARCH[@]}" "$@"; }
needs_glibc() { skip_unless_libc glibc 'only glibc has RTLD_DEEPBIND and dlmopen'; }
late_files() { jniguard_query 'select(.late) | "\(.path | split("/") | last) \(.result)"' | xargs; }

assert_refused_in_time() {
    assert_line 'constructor good'
    refute_line 'constructor bad'
    assert_line --regexp "^opener: jniguard: denied $BAD: no rule"
    assert_results libgood.so loaded
    assert_equal "$(late_files)" ''
}

@test "a dlopen that comes from dlsym or dlvsym is policed, and dlerror from there gives the refusal" {
    skip_unless_libc glibc musl 'on bionic the functions are not in libc.so'
    local way ways=(handle default next second_dlsym)
    [[ $TARGET_LIBC != glibc ]] || ways+=(version dlmopen)
    for way in "${ways[@]}"; do
        guarded "$HOST" open "$OPENER" call "by_$way" "$GOOD" call "by_$way" "$BAD"
        assert_refused_in_time
    done
}

@test "a dlopen pointer from dlsym skips a wrapper preloaded after the shim, and that wrapper still reaches libc" {
    needs_glibc
    build_shared dlopen_interposer.so dlopen_interposer.c
    guarded "LD_PRELOAD=$JNIGUARD_SHIM:$WORK/dlopen_interposer.so" "$HOST" open "$OPENER" call by_handle "$GOOD" call by_handle "$BAD"
    assert_refused_in_time
    assert_line_count 1 "dlopen_interposer sees $OPENER"
    refute_line "dlopen_interposer sees $GOOD"
    assert_results libopener.so loaded
}

@test "code that was opened with RTLD_DEEPBIND is policed, however it was linked" {
    needs_glibc
    local option way
    for option in -Wl,-z,lazy -Wl,-z,now,-z,relro -fno-plt; do
        build_shared "$OPENER" dlopen_routes.c "$option"
        for way in import variable default; do
            guarded "$HOST" deep "$OPENER" call "by_$way" "$GOOD" call "by_$way" "$BAD"
            assert_refused_in_time
        done
    done
}

@test "the dependencies of an RTLD_DEEPBIND library are policed, also when it is found by the caller's RUNPATH" {
    needs_glibc
    build_library lib/libtop.so -Llib -lopener "-Wl,-rpath,$WORK/lib"
    build_program host host.c "-Wl,--enable-new-dtags,-rpath,$WORK/lib"
    guarded ./host deep libtop.so call by_import "$GOOD" call by_import "$BAD"
    assert_refused_in_time
}

@test "a library loaded by the constructor of an RTLD_DEEPBIND library is judged when the outer dlopen returns" {
    needs_glibc
    build_shared "$OPENER" dlopen_routes.c "-DAT_LOAD=\"$BAD\""
    guarded "$HOST" deep "$OPENER" quit
    assert_equal "$(late_files)" 'libbad.so denied'
    assert_message libbad.so 'no rule in' 'its code has run'
    run -1 target_run "$JNIGUARD" report --check "$JNIGUARD_LAST_TRACE"
    run -1 jniguard_refute_loaded libbad.so
}

@test "a load in another namespace is judged at the next hook, or at exit" {
    needs_glibc
    local next
    for next in '' 'close 1 quit' "open $GOOD quit" 'call by_import none quit'; do
        # shellcheck disable=SC2086 # a list of steps
        guarded "$HOST" apart "$OPENER" call by_import "$GOOD" call by_import "$BAD" $next
        assert_equal "$(late_files)" 'libgood.so loaded libbad.so denied'
    done
    guarded JNIGUARD_MODE=audit "$HOST" apart "$OPENER" call by_import "$BAD"
    assert_trace libbad.so '[.late, .result, .would]' '[true,"loaded","denied"]'
}

@test "a late file's dependencies are judged with it, and a system library needs no rule only as a dependency" {
    needs_glibc
    ((${#SEARCH[@]} == 0)) || skip "this target's C library is not in the system's directories"
    build_library "$GOOD" -l:libresolv.so.2
    guarded "$HOST" apart "$OPENER" call by_import "$GOOD"
    assert_equal "$(late_files)" 'libgood.so loaded'
    assert_trace libgood.so '.dependencies | length' 1
    build_library "$GOOD" -Lother -lbad "-Wl,-rpath,$WORK/other"
    guarded "$HOST" apart "$OPENER" call by_import "$GOOD"
    assert_message libgood.so 'libgood.so needs libbad.so'
    guarded "$HOST" apart "$OPENER" call by_import libresolv.so.2
    jniguard_assert_denied 'libresolv*'
}

@test "a policy that is learned from late files allows the run that it was learned from" {
    needs_glibc
    local steps=("$HOST" apart "$OPENER" call by_import "$BAD")
    jniguard_run "${SEARCH[@]}" "${steps[@]}"
    target_run "$JNIGUARD" learn "$JNIGUARD_LAST_TRACE" >"$POLICY"
    guarded "${steps[@]}"
    assert_equal "$(late_files)" 'libbad.so loaded'
    run -0 target_run "$JNIGUARD" report --check "$JNIGUARD_LAST_TRACE"
}

@test "once the VM is loaded, a policy for JVMs judges the earlier libraries but not the VM itself" {
    skip_unless_libc glibc "only glibc finds the mock VM by its SONAME"
    build_library vm/libpart.so
    build_library vm/libjvm.so -Wl,-soname,libjvm.so -Lvm -lpart "-Wl,-rpath,$WORK/vm"
    write_policy '{"allow": ["lib"], "processes": "jvm"}'
    guarded "$HOST" open "$GOOD" open "$BAD"
    assert_equal "$(late_files)" ''
    guarded "$HOST" open "$GOOD" open "$BAD" open "$WORK/vm/libjvm.so" quit
    assert_equal "$(late_files)" 'libgood.so loaded libbad.so denied'
    build_library other/libembeds.so -Lvm -ljvm "-Wl,-rpath,$WORK/vm"
    guarded "$HOST" open "$WORK/other/libembeds.so" quit
    assert_equal "$(late_files)" 'libembeds.so denied'
}

@test "a dependency of libjvm.so found through LD_LIBRARY_PATH is judged and learned" {
    skip_unless_libc glibc "only glibc finds the mock VM by its SONAME"
    build_library vm/libjvm.so -Wl,-soname,libjvm.so -Lother -lbad
    write_policy '{"allow": [], "processes": "jvm"}'
    local command=("LD_LIBRARY_PATH=$WORK/other" "$HOST" open "$WORK/vm/libjvm.so")
    guarded "${command[@]}"
    assert_equal "$(late_files)" 'libjvm.so denied'
    assert_message libjvm.so "libjvm.so needs libbad.so, found in $WORK/other"
    jniguard_run "${command[@]}"
    target_run "$JNIGUARD" learn "$JNIGUARD_LAST_TRACE" >"$POLICY"
    assert_equal "$(jq -r '.allow[].file' "$POLICY")" "$BAD"
    guarded "${command[@]}"
    assert_equal "$(late_files)" 'libjvm.so loaded'
}

@test "the program's own libraries and loads in progress are never late" {
    build_program host host.c -rdynamic -Lother -lbad "-Wl,-rpath,$WORK/other"
    build_library lib/libslow.so '-DIN_CONSTRUCTOR=host_steps("open '"$GOOD"'")'
    guarded ./host open "$WORK/lib/libslow.so" close 1
    assert_results libgood.so loaded
    assert_equal "$(late_files)" ''
}
