#!/usr/bin/env bats
# Tests packaging/aar on small libraries in place of the shims, which only an NDK can build.
load ../helpers/common
load ../fixtures/android/app

setup() {
    needs_android_tools
    for ABI in arm64-v8a x86_64; do library "shims/$ABI/libjniguard.so" "$(defining JVM_NativeLoad)"; done
    echo licence >shims/LICENSE.cJSON
}

@test "the AAR has each ABI's shim in jni/, and its wrap.sh in classes.jar" {
    "$ROOT/packaging/aar" shims 'new dir/my.aar'
    run -0 unzip -Z1 'new dir/my.aar'
    assert_output "$(printf '%s\n' AndroidManifest.xml META-INF/LICENSE{,.cJSON} R.txt classes.jar jni/{arm64-v8a,x86_64}/libjniguard.so)"
    unzip -q 'new dir/my.aar' -d aar
    cmp aar/jni/x86_64/libjniguard.so shims/x86_64/libjniguard.so
    run -0 unzip -Z1 aar/classes.jar
    assert_output $'lib/arm64-v8a/wrap.sh\nlib/x86_64/wrap.sh'
    unzip -p aar/classes.jar lib/x86_64/wrap.sh | cmp - "$ROOT/scripts/android/wrap.sh"
    aapt2 link --manifest aar/AndroidManifest.xml -I "$FRAMEWORK" -o manifest.zip
    passes 'new dir/my.aar'
}

@test "a debuggable app with the AAR's files passes check, once its libraries are extracted" {
    "$ROOT/packaging/aar" shims jniguard.aar
    unzip -q jniguard.aar -d aar
    cp -r aar/jni tree/lib
    unzip -q aar/classes.jar -d tree
    APP_HAS='android:debuggable="true"' apk
    passes
    APP_HAS='android:debuggable="true" android:extractNativeLibs="false"' apk
    fails '.*wrap.sh needs extracted libraries.*useLegacyPackaging'
}

@test "the AAR does not depend on dates, modes, the time zone or an earlier AAR" {
    "$ROOT/packaging/aar" shims first.aar
    touch -d 2011-11-11 shims/*/*
    chmod 700 shims/*/*
    mkdir stale && touch stale/file && zip -qr second.aar stale
    (umask 077 && TZ=Asia/Tokyo ZIPOPT=-0 "$ROOT/packaging/aar" "$PWD/shims/" second.aar)
    cmp first.aar second.aar
}

@test "a directory with no shim, or with one for an unknown ABI, is refused" {
    run -2 "$ROOT/packaging/aar" tree out.aar
    assert_output --partial 'tree holds no ABI/libjniguard.so'
    mv shims/arm64-v8a shims/arm64
    run -2 "$ROOT/packaging/aar" shims out.aar
    assert_output --partial 'arm64 is no ABI'
    assert [ ! -e out.aar ]
}
