# Android, for `make test-android`, which sets these:
#   ANDROID_ABI      one of the four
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
    local place=device status=0 argument
    [[ -z $ANDROID_SYSTEM ]] || place=chroot
    timeout --signal=KILL "${TEST_TIMEOUT:-120}" "$ROOT/tests/targets/android-$place" "$@" || status=$?
    # bionic opens this itself in every process, before the test's own loads. Taking it out leaves no gap.
    for argument; do
        if [[ $argument == JNIGUARD_TRACE=/* && -f ${argument#*=} ]]; then
            perl -i -ne '($proc) = /"proc":"(\w+)"/;
                if (/"requested":"libnetd_client.so"/) { $removed{$proc}++; next }
                s/"seq":\K(\d+)/$1 - $removed{$proc}/e; print' "${argument#*=}"
        fi
    done
    return "$status"
}
