# The test target for CentOS 7's glibc 2.17, from `scripts/fetch glibc-2.17`. Programs are linked with the
# full paths of that release's dynamic linker and C library, so they need no chroot.
# shellcheck source=tests/targets/native.bash
source "$(dirname "${BASH_SOURCE[0]}")/native.bash"

target_cc() {
    local system=$ROOT/build/glibc-2.17/x86_64 linking=()
    [[ " $* " == *' -shared '* ]] || linking=("-Wl,--dynamic-linker=$system/lib64/ld-2.17.so,-rpath,$system/lib64")
    cc --sysroot="$system" -B"$system/usr/lib64" -L"$system/usr/lib64" "$@" "${linking[@]}"
}
