# CentOS 7's glibc 2.17, from `scripts/fetch glibc-2.17`. Its programs name that linker and C library.
# shellcheck source=tests/targets/native.bash
source "$(dirname "${BASH_SOURCE[0]}")/native.bash"

target_cc() {
    local root=$ROOT/build/glibc-2.17/x86_64 linking=()
    [[ " $* " == *' -shared '* ]] || linking=("-Wl,--dynamic-linker=$root/lib64/ld-2.17.so,-rpath,$root/lib64")
    cc --sysroot="$root" -B"$root/usr/lib64" -L"$root/usr/lib64" "$@" "${linking[@]}"
}
