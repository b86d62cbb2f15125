# A target says how to build and run the C fixtures. TEST_TARGET names its file in this directory.
export TARGET_LIBC=glibc TARGET_ARCH=$HOSTTYPE

target_cc() {
    "${TEST_CC:-cc}" "$@"
}

# target_run [VAR=value]... PROGRAM [ARGUMENT]...
target_run() {
    timeout --signal=KILL "${TEST_TIMEOUT:-120}" env "$@"
}
