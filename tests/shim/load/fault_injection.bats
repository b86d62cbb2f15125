#!/usr/bin/env bats
# Makes each allocation and each system call of a load fail in turn, and limits descriptors and stack.
load ../../helpers/shim

setup_file() {
    export FAULTS=$BATS_FILE_TMPDIR/faults LIBS=$BATS_FILE_TMPDIR/libs
    build_program "$FAULTS" ../stress/faults.c -rdynamic
    build_library "$LIBS/other/libforbidden.so"
    build_library "$LIBS/lib/libforbidden-by-name.so"
    build_library "$LIBS/lib/libdep.so" -DNO_ONLOAD
    build_library "$LIBS/lib/libneedy.so" "-L$LIBS/other" -lforbidden "-Wl,-rpath,$LIBS/other"
    build_library "$LIBS/pinned/libpinned.so" "-L$LIBS/lib" -ldep -lm "-Wl,-rpath,$LIBS/lib"
    head -c 20000 /dev/zero >>"$LIBS/pinned/libpinned.so"
    build_library "$LIBS/lib/libowned.so"
    ln "$LIBS/lib/libowned.so" "$LIBS/lib/libhard.so"
    cat >"$LIBS/policy.json" <<JSON
{"scope": "jni",
 "allow": ["lib", {"dir": "pinned", "sha256": "$(sha256sum <"$LIBS/pinned/libpinned.so" | cut -d' ' -f1)"}],
 "deny": [{"sha256": "$(sha256sum <"$LIBS/lib/libforbidden-by-name.so" | cut -d' ' -f1)", "name": "*name*"}]}
JSON
}

setup() {
    enter_work_directory
    GUARD=("LD_PRELOAD=$JNIGUARD_SHIM" "JNIGUARD_POLICY=$LIBS/policy.json" JNIGUARD_TRACE=trace)
}

# each_case FUNCTION: calls FUNCTION for each $LIBRARY. $EXPECTED is the result when nothing fails.
each_case() {
    LIBRARY=$LIBS/pinned/libpinned.so EXPECTED='ok' "$1"
    LIBRARY=$LIBS/other/libforbidden.so EXPECTED='jniguard: denied' "$1"
    LIBRARY=$LIBS/lib/libforbidden-by-name.so EXPECTED='jniguard: denied' "$1"
    LIBRARY=$LIBS/lib/libneedy.so EXPECTED='jniguard: denied' "$1"
    OWNED=$LIBS/lib/libowned.so LIBRARY=$LIBS/lib/libhard.so EXPECTED='jniguard: conflict' "$1"
}

# assert_safe FAULT OUTPUT [LEFTOVERS]: no denied code ran, the next load worked, and nothing leaked.
assert_safe() {
    local problem=
    [[ $2 == *'constructor forbidden'* ]] && problem='forbidden code ran'
    [[ $EXPECTED != ok && $2 == *'first: ok'* ]] && problem='a forbidden load succeeded'
    [[ $2 == *'without a reason'* ]] && problem='dlerror is empty'
    [[ $2 == *"second: $EXPECTED"* ]] || problem='the next load went wrong'
    [[ ${2##*$'\n'} == left:* ]] || problem='it died'
    if [[ -z $problem && -n ${3:-} ]]; then
        local blocks descriptors most_blocks most_descriptors
        read -r _ blocks _ descriptors _ <<<"${2##*$'\n'}"
        read -r _ most_blocks _ most_descriptors _ <<<"$3"
        ((blocks <= most_blocks && descriptors <= most_descriptors)) || problem="more is left than \"$3\""
    fi
    [[ -z $problem ]] || fail "${LIBRARY##*/}, $1: $problem"$'\n'"$2"
}

run_with_fault() { timeout -s KILL 20 env "${GUARD[@]}" "$FAULTS" "$LIBRARY" "$@" 2>&1 || true; }

fail_each_allocation() {
    local clean result number=0
    clean=$(run_with_fault none 0)
    assert_safe 'no fault' "$clean"
    while ((++number < 2000)); do
        result=$(run_with_fault allocation "$number")
        assert_safe "allocation $number" "$result" "${clean##*$'\n'}"
        [[ $result == *'injected: yes'* ]] || break
    done
    assert [ "$number" -gt 15 -a "$number" -lt 2000 ]
}

@test "when any allocation of a load fails, no denied code runs and the next load works" {
    each_case fail_each_allocation
}

fail_each_system_call() {
    local clean result call number count=0
    clean=$(strace -o calls "${GUARD[@]/#/-E}" "$FAULTS" "$LIBRARY" none 0 2>&1)
    # List the system calls between the two getsid markers, numbered as strace counts them. Skip the
    # calls that cannot fail.
    while read -r call number; do
        result=$(timeout -s KILL 20 strace -o /dev/null -e "inject=$call:error=EIO:when=$number" "${GUARD[@]/#/-E}" \
            "$FAULTS" "$LIBRARY" none 0 2>&1) || true
        assert_safe "$call $number" "$result" "${clean##*$'\n'}"
        count=$((count + 1))
    done < <(awk -F'(' '{ seen[$1]++ } $1 == "getsid" { inside = !inside; next }
        inside && $1 !~ /^(brk|close|munmap|get[a-z]*id|rt_sigprocmask|futex)$/ && $0 !~ /^write\(1,/ { print $1, seen[$1] }' calls)
    assert [ "$count" -gt 8 ]
}

@test "when any system call of a load fails, no denied code runs and the next load works" {
    strace -o /dev/null true || skip "strace is missing, or may not trace here"
    each_case fail_each_system_call
}

starve_descriptors() {
    local clean spare
    clean=$(run_with_fault none 0)
    for spare in 0 1 2; do
        assert_safe "$spare descriptors free" "$(run_with_fault descriptors "$spare")" "${clean##*$'\n'}"
    done
    [[ $(run_with_fault descriptors 0) == *'Too many open files'* ]] || fail "the cause is not named"
    [[ $(run_with_fault descriptors 2) == *"first: $EXPECTED"* ]] || fail "two descriptors are not enough"
}

@test "a load with no free descriptor fails safely, and the next one works" {
    each_case starve_descriptors
}

shrink_stack() {
    local result
    result=$(run_with_fault stack 64)
    assert_safe '64 KiB of stack' "$result"
    [[ $result == *"first: $EXPECTED"* ]] || fail "$result"
}

@test "a load works on a thread with a 64 KiB stack" {
    (($(getconf PTHREAD_STACK_MIN) <= 65536)) || skip "this C library has no stacks that small"
    each_case shrink_stack
    echo 'not a library' >"$LIBS/lib/libtext.so"
    LIBRARY=$LIBS/lib/libtext.so EXPECTED=$LIBS/lib/libtext.so shrink_stack
}
