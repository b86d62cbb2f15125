#!/usr/bin/env bats
# Runs the resolver's glibc suites for AArch64, under qemu.
# bats file_tags=platforms
load ../../helpers/common
load ../../fixtures/resolver/helpers

run_suite() {
    need aarch64-linux-gnu-gcc qemu-aarch64
    RESOLVER_TARGET=aarch64 RESOLVER_GRAPHS=${RESOLVER_GRAPHS:-20} \
        run "$BATS_ROOT/bin/bats" --tap --show-output-of-passing-tests "$BATS_TEST_DIRNAME/$1"
    assert_success
    assert_line --regexp '^ok 1 [^#]*$'
    echo "$output"
}

@test "each of the linker's rules holds on AArch64" {
    run_suite glibc.bats
}

@test "the resolver agrees with the AArch64 linker on random graphs" {
    run_suite random_graphs.bats
}
