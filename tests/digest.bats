#!/usr/bin/env bats
load common

SIZES=(0 1 55 56 57 63 64 65 119 120 128 16384 16385 65535 65536 65537 1000003)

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

# The command is given a file of each size in turn.
assert_digests() {
    local size
    for size in "${SIZES[@]}"; do
        head -c "$size" "$DATA" >part
        run "$@" part
        ((status != 77)) || skip "this CPU has no SHA instructions"
        assert_output "$(sum <part)"
    done
}

# build COMPILER LIBRARY_PATH [FLAG...] makes ./digest, which looks for nettle there.
build() {
    "$1" -O2 -I"$ROOT" -D_GNU_SOURCE -DSYSTEM_LIBRARY_PATH="\"$2\"" "${@:3}" -o digest \
        "$ROOT"/tests/unit/digest_print.c "$ROOT"/lib/base/{checksum,digest,sha256*,table,text,private_library}.c -ldl
}

@test "a file's digest equals sha256sum's at every block and chunk boundary" {
    assert_digests "$DIGEST" file
}

@test "the portable SHA-256 equals sha256sum" {
    assert_digests "$DIGEST" portable
}

@test "the SHA-256 on this CPU's instructions equals sha256sum" {
    assert_digests "$DIGEST" instructions
}

@test "the SHA-256 on ARMv8 instructions equals sha256sum" {
    command -v aarch64-linux-gnu-gcc && command -v qemu-aarch64 ||
        skip "needs gcc-aarch64-linux-gnu and qemu-user"
    build aarch64-linux-gnu-gcc /nonexistent -static 2>/dev/null
    assert_digests qemu-aarch64 -cpu max ./digest instructions
}

@test "without nettle the digest is the same" {
    build "${CC:-cc}" /nonexistent
    assert_digests ./digest file
}

@test "a nettle that lacks SHA-256 is passed over" {
    "${CC:-cc}" -shared -o libnettle.so.8 -x c - <<<'int other;'
    build "${CC:-cc}" .
    assert_digests ./digest file
}

@test "nettle is loaded for a large file only, and is unloaded again" {
    [[ $(PATH=$PATH:/sbin ldconfig -p) == *libnettle.so.8* ]] || skip "needs libnettle8"
    LD_DEBUG=files run "$DIGEST" file "$DATA"
    assert_line --regexp 'libnettle\.so\.8 .*destroying link map'
    LD_DEBUG=files run "$DIGEST" file "$DATA" 0 100
    assert_line "$(head -c 100 "$DATA" | sum)"
    refute_output --partial libnettle
}

@test "a nettle on LD_LIBRARY_PATH never runs" {
    "${CC:-cc}" -shared -fPIC -o libnettle.so.8 -x c - \
        <<<'void _exit(int); __attribute__((constructor)) void run(void) { _exit(9); }'
    LD_LIBRARY_PATH=$PWD run -0 "$DIGEST" file "$DATA"
    assert_output "$(sum <"$DATA")"
}

@test "an entry inside an archive is hashed by its offset and size" {
    run "$DIGEST" file "$DATA" 4099 70001
    assert_output "$(tail -c +4100 "$DATA" | head -c 70001 | sum)"
}

@test "an offset past 4 GiB is read" {
    printf abc | dd of=sparse bs=1 seek=5G status=none || skip "needs sparse files"
    run "$DIGEST" file sparse $((5 << 30)) 3
    assert_output ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad
}

@test "a file shorter than was promised is an error, not a signal" {
    run -1 "$DIGEST" file "$DATA" 0 99999999
    assert_output "No data available"
}

@test "a directory has no digest" {
    run -1 "$DIGEST" file . 0 10
    assert_output "Is a directory"
}
