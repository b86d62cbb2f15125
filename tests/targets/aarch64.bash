# The test target for glibc on AArch64. It builds with Debian's cross compiler, and runs under qemu-user.
export TARGET_LIBC=glibc
QEMU_ROOT=/usr/aarch64-linux-gnu
LINK_OPTIONS=()

target_cc() {
    aarch64-linux-gnu-gcc "${LINK_OPTIONS[@]}" "$@"
}

# Stops using qemu's -L prefix, and links later programs with the full path of the C library instead.
# With a prefix, qemu takes a lock to translate each path, and a forked child can inherit that lock held.
avoid_qemu_prefix() {
    LINK_OPTIONS=("-Wl,--dynamic-linker=$QEMU_ROOT/lib/ld-linux-aarch64.so.1,--disable-new-dtags,-rpath,$QEMU_ROOT/lib")
    QEMU_ROOT=/
}

# target_run [VAR=value]... PROGRAM [ARGUMENT]...: sets the variables only for the emulated program,
# because LD_PRELOAD must not apply to qemu itself.
target_run() {
    local settings=()
    while [[ $1 =~ ^[A-Za-z_][A-Za-z0-9_]*= ]]; do
        if [[ $1 == *,* ]]; then
            echo "target_run: qemu would split $1 at its comma" >&2
            return 125
        fi
        settings+=(-E "$1")
        shift
    done
    timeout --signal=KILL "${TEST_TIMEOUT:-120}" \
        qemu-aarch64 -L "$QEMU_ROOT" "${settings[@]}" "$@"
}
