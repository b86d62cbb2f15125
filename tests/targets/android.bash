# The test target for Android. `make test-android` sets these variables:
#   ANDROID_ABI      arm64-v8a, armeabi-v7a, x86_64 or x86
#   ANDROID_CC       the compiler, with its options
#   ANDROID_SYSTEM   a directory that holds a copy of /system; if empty, adb's device is used
export TARGET_LIBC=bionic
export JNIGUARD_SHIM=$BUILD/android/${ANDROID_ABI:?run this through make test-android}/libjniguard.so

target_cc() {
    local compiler
    read -ra compiler <<<"$ANDROID_CC"
    "${compiler[@]}" -Wno-unused-command-line-argument "$@"
}

# target_run [VAR=value]... PROGRAM [ARGUMENT]...
target_run() {
    local runner=device status=0 argument
    [[ -z $ANDROID_SYSTEM ]] || runner=chroot
    timeout --signal=KILL "${TEST_TIMEOUT:-120}" "$ROOT/tests/targets/android-$runner" "$@" || status=$?
    # bionic opens libnetd_client.so at the start of every process. Remove those records from the trace,
    # and renumber "seq" so that the trace does not seem to have lost records.
    for argument; do
        if [[ $argument == JNIGUARD_TRACE=/* && -f ${argument#*=} ]]; then
            perl -i -ne '($proc) = /"proc":"(\w+)"/;
                if (/"requested":"libnetd_client.so"/) { $removed{$proc}++; next }
                s/"seq":\K(\d+)/$1 - $removed{$proc}/e; print' "${argument#*=}"
        fi
    done
    return "$status"
}
