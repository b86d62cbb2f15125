#!/usr/bin/env bats
# Tests the parts of the Android build that need neither bionic nor a VM.
load ../helpers/common

rule() { assert_equal "$1: $("$BUILD/tests/android_rules" "$1" "$2")" "$1: $3"; }

@test "the platform's partitions need no rule on Android, and do need one elsewhere" {
    local partition
    for partition in system vendor apex product odm system_ext; do
        rule "/$partition/lib64/libx.so" android,jni 'builtin platform'
        rule "/${partition}_evil/libx.so" android none
    done
    rule /data/system/libx.so android none
    rule /system/lib64/libx.so '' none
}

@test "compiled code needs no rule when ART itself opens it" {
    rule /data/app/x/oat/arm64/base.odex android,art 'builtin oat'
    rule /data/dalvik-cache/arm64/system@app@X.apk@classes.dex android,art 'builtin oat'
    rule /data/misc/apexdata/com.android.art/dalvik-cache/boot.oat android,art 'builtin oat'
    rule /data/app/x/base.odex android none
    rule /data/app/x/base.odex android,art,jni none
    rule /data/app/x.odex/libx.so android,art none
}

@test "the function table of Android 5 and 6's linker is recognised by its names and the address of dladdr" {
    run -0 "$BUILD/tests/android_rules"
    assert_output $'1 106 108\n0 0 0'
}
