# glibc on AArch64, through Debian's cross compiler and qemu-user.
export TARGET_LIBC=glibc

target_cc() {
    aarch64-linux-gnu-gcc "$@"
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
        qemu-aarch64 -L /usr/aarch64-linux-gnu "${settings[@]}" "$@"
}
