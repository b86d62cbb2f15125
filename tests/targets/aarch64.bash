# glibc on AArch64, through Debian's cross compiler and qemu-user.
export TARGET_LIBC=glibc
QEMU_ROOT=/usr/aarch64-linux-gnu
QEMU_LINKING=()

target_cc() {
    aarch64-linux-gnu-gcc "${QEMU_LINKING[@]}" "$@"
}

# With a prefix qemu takes a lock for each path, which the child of a fork can inherit held. So
# programs that are built after this find the C library themselves.
drop_prefix() {
    QEMU_LINKING=("-Wl,--dynamic-linker=$QEMU_ROOT/lib/ld-linux-aarch64.so.1,--disable-new-dtags,-rpath,$QEMU_ROOT/lib")
    QEMU_ROOT=/
}

# The variables go to the guest alone: qemu's own linker must not see LD_PRELOAD.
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
