#!/usr/bin/env bats
# Runs every fuzz target briefly, with a fixed seed. Use scripts/fuzz for longer runs.
load ../helpers/common

@test "every fuzz target survives its seeds, its stored crash inputs and 5,000 mutations" {
    local compiler=${FUZZ_CC:-clang} source
    echo 'int LLVMFuzzerTestOneInput(void) { return 0; }' |
        "$compiler" -fsanitize=fuzzer,address -x c -o "$BATS_TEST_TMPDIR/probe" - 2>/dev/null ||
        skip "needs clang with libFuzzer (Debian: clang, libclang-rt-dev)"

    FUZZ_WORK=$BATS_TEST_TMPDIR run "$ROOT/scripts/fuzz" 0 -seed=1 -runs=5000
    assert_success
    for source in "$ROOT"/tests/fuzz/*.c; do
        assert_line --partial "$(basename "$source" .c): no finding. Done 5000 runs"
    done
}

@test "scripts/fuzz rejects a target that does not exist" {
    run -2 "$ROOT/scripts/fuzz" 1 nothing
    assert_output "fuzz: there is no target tests/fuzz/nothing.c"
}
