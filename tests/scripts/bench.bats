#!/usr/bin/env bats
# Checks that scripts/bench still runs. The times that it measures are not checked.
load ../helpers/common

@test "every row of the benchmark runs and prints a ratio" {
    for tool in openssl jq unzip; do
        command -v "$tool" >/dev/null || skip "$tool is not installed"
    done
    MAKEFLAGS='' run -0 "$ROOT/scripts/bench" --quick
    for title in Start dlsym dlopen 'JVM hello' 'JVM that' 'Java code' "The shim's" Digest Resident 'jniguard '{report,check}; do
        assert_regex "$(grep -m1 -A2 "^$title" <<<"$output" | tail -n 1)" ' [0-9]+\.[0-9]{3}x  \([0-9.]+ to [0-9.]+\)$'
    done
    if strace -o /dev/null true; then
        assert_line --regexp '^  minimal +1[23]\.[0-9] calls, and -?0\.[0-9] at exit \(.*readlink 2\.0'
        assert_line --regexp '^  jniguard +[0-9.]+ calls'
    fi
}

@test "the benchmark rejects an unknown row, and lists the valid rows" {
    run -2 "$ROOT/scripts/bench" dlsim
    assert_output --partial "no row 'dlsim'; the rows are: start dlsym"
}
