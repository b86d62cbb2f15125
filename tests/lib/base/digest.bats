#!/usr/bin/env bats
# Compares the built-in SHA-256 with sha256sum.
load ../../helpers/common

SIZES=(0 1 55 56 57 63 64 65 119 120 128 16384 16385 65527 65528 65535 65536 65537 1000003)

setup_file() {
    seq 1 200000 | gzip -1 | cat - <(seq 1 200000) >"$BATS_FILE_TMPDIR/data"
}

setup() {
    DIGEST=$BUILD/tests/digest_print
    DATA=$BATS_FILE_TMPDIR/data
    cd "$BATS_TEST_TMPDIR" || return
}

sum() {
    sha256sum | cut -d' ' -f1
}

# assert_digests COMMAND...: checks the digest that the command prints for a file of each size.
assert_digests() {
    local size
    for size in "${SIZES[@]}"; do
        head -c "$size" "$DATA" >part
        run "$@" part
        assert_output "$(sum <part)"
    done
}

@test "a file's digest equals sha256sum's at every block and chunk boundary" {
    assert_digests "$DIGEST"
}

@test "the portable SHA-256 equals sha256sum" {
    echo 'void *sha256_x86(void) { return 0; } void *sha256_arm64(void) { return 0; }' >no_instructions.c
    "${CC:-cc}" -O2 -I"$ROOT" -D_GNU_SOURCE -o digest no_instructions.c \
        "$ROOT"/tests/unit/digest_print.c "$ROOT"/lib/base/{digest,sha256}.c
    assert_digests ./digest
}

@test "the SHA-256 on this CPU's instructions equals sha256sum" {
    "$DIGEST" || skip "this CPU has no SHA instructions"
    assert_digests "$DIGEST"
}

# bats test_tags=platforms
@test "the SHA-256 on ARMv8 instructions equals sha256sum" {
    command -v aarch64-linux-gnu-gcc && command -v qemu-aarch64 ||
        skip "needs gcc-aarch64-linux-gnu and qemu-user"
    aarch64-linux-gnu-gcc -O2 -I"$ROOT" -D_GNU_SOURCE -static -o digest \
        "$ROOT"/tests/unit/digest_print.c "$ROOT"/lib/base/{digest,sha256*}.c
    qemu-aarch64 -cpu max ./digest
    assert_digests qemu-aarch64 -cpu max ./digest
}

@test "hashing loads no library" {
    LD_DEBUG=files run -0 "$DIGEST" "$DATA"
    assert_line "$(sum <"$DATA")"
    [[ $output == *'transferring control'* ]] || skip "needs glibc's LD_DEBUG"
    output=${output#*transferring control}
    refute_output --partial 'file='
}

@test "an entry inside an archive is hashed by its offset and size" {
    run "$DIGEST" "$DATA" 4099 70001
    assert_output "$(tail -c +4100 "$DATA" | head -c 70001 | sum)"
}

@test "an offset past 4 GiB is read" {
    printf abc | dd of=sparse bs=1 seek=5G status=none || skip "needs sparse files"
    run "$DIGEST" sparse $((5 << 30)) 3
    assert_output ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad
}

@test "a file shorter than the given size is an error, and raises no signal" {
    run -1 "$DIGEST" "$DATA" 0 99999999
    assert_output "No data available"
}

@test "a directory has no digest" {
    run -1 "$DIGEST" . 0 10
    assert_output "Is a directory"
}
