#!/usr/bin/env bats
# To its caller, `jniguard explain` behaves as the program that it runs.
# shellcheck disable=SC2016,SC2153 # the single-quoted programs are for sh, and a helper sets $HOST
# bats file_tags=quick
load ../../helpers/shim

setup_file() { build_host; }
setup() { enter_work_directory; }
teardown() { [[ ! -s pid ]] || kill -KILL "$(<pid)" 2>/dev/null || true; }

# start SCRIPT: starts explain on a shell script, sets $EXPLAIN, and waits until the script has written ./pid.
start() {
    "$JNIGUARD" explain -- sh -c "$1" >out 2>err 3>&- &
    EXPLAIN=$!
    for _ in {1..500}; do
        [[ -s pid ]] && return
        sleep 0.02
    done
    fail "the program did not start: $(<err)"
}

@test "input, output and the exit status pass through, and the answer is one line on standard error" {
    run -7 --separate-stderr "$JNIGUARD" explain -- sh -c 'tr a b; exit 7' <<<aaa
    assert_output bbb
    assert_equal "${stderr?}" 'jniguard: the program exited with status 7; nothing was traced, as happens without a JVM or if LD_PRELOAD is cleared'
    run -127 "$JNIGUARD" explain -- ./absent
    assert_line -n 0 --partial 'cannot run ./absent'
}

@test "a death by a signal is passed on as that signal" {
    run -0 python3 -c 'import subprocess, sys; print(subprocess.call(sys.argv[1:]))' \
        "$JNIGUARD" explain -- sh -c 'kill -USR1 $$'
    assert_line -n 1 -- "-$(kill -l USR1)"
}

@test "signals reach the program, and SIGKILL ends it too" {
    start 'trap "echo usr1" USR1; trap "exit 9" TERM; echo $$ >pid; while :; do sleep 0.05; done'
    kill -USR1 "$EXPLAIN"
    until grep -q usr1 out; do sleep 0.02; done
    kill -TERM "$EXPLAIN"
    wait "$EXPLAIN" || assert_equal "$?" 9
    assert grep -q 'exited with status 9' err
    rm pid
    start 'echo "$JNIGUARD_TRACE" >private; echo $$ >pid; exec sleep 600'
    kill -KILL "$EXPLAIN"
    rm "$(<private)"
    assert timeout 20 sh -c 'while grep -qs "^State:.[^Z]" "/proc/$(cat pid)/status"; do sleep 0.02; done'
}

@test "the program inherits ignored and blocked signals, and no further descriptor" {
    local show=(sh -c 'grep -E "^Sig(Blk|Ign)" /proc/self/status; ls /proc/self/fd')
    local launch=(env --ignore-signal=CHLD --ignore-signal=HUP --block-signal=USR2)
    assert_equal "$("${launch[@]}" "$JNIGUARD" explain --quiet -- "${show[@]}")" "$("${launch[@]}" "${show[@]}")"
}

@test "a program that ignores an interruption gets its answer meanwhile, and only once" {
    start "trap '' TERM; '$HOST' load web '$WORK/libgone.so'; echo \$\$ >pid; until [ -e stop ]; do sleep 0.05; done"
    kill -TERM "$EXPLAIN"
    assert timeout 60 sh -c 'until grep -q libgone err; do sleep 0.05; done'
    touch stop
    wait "$EXPLAIN"
    assert_equal "$(grep -c '^jniguard: ' err)" 1
}

@test "the private trace is removed, unless a process is left that still writes to it" {
    run -0 --separate-stderr "$JNIGUARD" explain -- sh -c 'echo "$JNIGUARD_TRACE"'
    assert [ ! -e "$output" ]
    run -0 --separate-stderr "$JNIGUARD" explain -- sh -c 'echo "$JNIGUARD_TRACE"; sleep 600 >/dev/null 2>&1 3>&- & echo $! >pid'
    assert_regex "$stderr" "still running.*report --partial $output"
    assert rm "$output"
}

@test "the options of run apply, and choose the form of the answer" {
    build_library "$WORK/libone.so"
    write_policy '{"allow": []}'
    local host=("$HOST" load web "$WORK/libone.so")
    run "$JNIGUARD" explain --policy policy.json -- "${host[@]}"
    assert_line --regexp '^jniguard: denied libone.so .*no rule in'
    assert_line "  fix      if you trust it, add {\"file\": \"$WORK/libone.so\"} to \"allow\""
    run "$JNIGUARD" explain --policy policy.json --audit --verbose -- "${host[@]}"
    assert_line --partial 'jniguard: in audit mode only, denied libone.so'
    assert_line '1 problem'
    run --separate-stderr "$JNIGUARD" explain --policy policy.json --format json --trace kept -- "${host[@]}"
    assert_equal "$(jq -r '.problems[].kind' <<<"$stderr")" denied
    run -1 "$JNIGUARD" report --check kept
    run -0 --separate-stderr "$JNIGUARD" explain --quiet -- "${host[@]}"
    assert_equal "$stderr" ''
    JNIGUARD_IGNORE='libone*' run "$JNIGUARD" explain --policy policy.json -- "${host[@]}"
    assert_line --regexp '^jniguard: no problems .*, but no JVM was seen, 1 ignored problem$'
    run -2 "$JNIGUARD" explain --trace syslog -- true
    assert_output --partial 'must be a file'
}

@test "a file's name cannot forge a line of the answer" {
    run "$JNIGUARD" explain -- "$HOST" load web "$WORK/lib"$'\n  fix      rm\033[2J.so'
    assert_line --partial 'jniguard: the program asks for '"$WORK"'/lib\n  fix      rm\x1b[2J.so'
}
