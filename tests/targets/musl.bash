# The test target for musl. It builds with Debian's musl-gcc, and runs the programs natively.
# shellcheck source=tests/targets/native.bash
source "$(dirname "${BASH_SOURCE[0]}")/native.bash"
export TARGET_LIBC=musl

target_cc() {
    musl-gcc "$@"
}
