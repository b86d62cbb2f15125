# The default test target, which is this machine. A target defines how to compile the C fixtures
# (target_cc) and how to run them (target_run). TEST_TARGET=NAME selects tests/targets/NAME.bash.
export TARGET_LIBC=glibc TARGET_ARCH=$HOSTTYPE

target_cc() {
    "${TEST_CC:-cc}" "$@"
}

# target_run [VAR=value]... PROGRAM [ARGUMENT]...
target_run() {
    timeout --signal=KILL "${TEST_TIMEOUT:-120}" env "$@"
}
