# musl, through Debian's musl-tools. Its programs run on this kernel as any others do.
# shellcheck source=tests/targets/native.bash
source "$(dirname "${BASH_SOURCE[0]}")/native.bash"
export TARGET_LIBC=musl

target_cc() {
    musl-gcc "$@"
}
