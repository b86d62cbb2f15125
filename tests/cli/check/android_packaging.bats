#!/usr/bin/env bats
# Tests what `jniguard check` says about the files of an Android app, and where they lie.
load ../../helpers/common
load ../../fixtures/android/app

IN_PLACE='android:extractNativeLibs="false"'
DEBUGGABLE='android:debuggable="true"'

setup() {
    needs_android_tools
    library "$LIB/libcodec.so" "$(defining JNI_OnLoad)"
}

@test "compression and alignment matter only if the libraries are not extracted, which they are by default" {
    apk app.apk 4 -9 && passes
    apk app.apk 4 && passes
    APP_HAS=$IN_PLACE apk app.apk 4 -9
    fails '\(compressed\): .*/libcodec.so is compressed'
    APP_HAS=$IN_PLACE apk app.apk 4
    fails '\(page_alignment\): .* does not start on a page'
    APP_HAS=$IN_PLACE apk app.apk 4096
    fails '\(page_alignment\): .* for 4 KB pages, but not for 16 KB'
    APP_HAS=$IN_PLACE apk && passes
}

@test "a bundle's libraries may be compressed, but it must not ask for APKs with 4 KB alignment" {
    APP_HAS=$IN_PLACE bundle '\x12\x06\x12\x04\x08\x01\x10\x02'
    passes app.aab
    bundle '\x12\x06\x12\x04\x08\x01\x10\x01'
    fails '\(page_alignment\): app.aab asks for APKs that are aligned for 4 KB' app.aab
}

@test "a JNI library must be in every ABI that devices pick" {
    ABI=x86 library tree/lib/x86/libimages.so "$(defining Java_Images_scale)"
    library "$LIB/libimages.so" "$(defining Java_Images_scale)"
    apk
    fails '\(wrong_arch\): .*/libcodec.so has no build for x86,'
    assert_line 'target x86: 1 library, 1 fault'
    rm -r tree/lib/x86
    ABI=armeabi library tree/lib/armeabi/libimages.so "$(defining Java_Images_scale)"
    apk
    notes '\(wrong_arch\): .*/libcodec.so has no build for armeabi,'
}

@test "a plug-in may be missing from an ABI, unless the code loads it by name" {
    ABI=x86 library tree/lib/x86/libcodec.so "$(defining JNI_OnLoad)"
    library "$LIB/libgpu.so" '' && apk
    notes '\(wrong_arch\): .*/libgpu.so has no build for x86,'
    class com/example/Gpu "$(loading gpu)" && apk
    fails '\(wrong_arch\): .*/libgpu.so has no build for x86,'
}

@test "an app with only 32-bit libraries gets a note" {
    rm -r "$LIB"
    ABI=x86 library tree/lib/x86/libcodec.so '' && apk
    notes '\(wrong_arch\): app.apk has only 32-bit libraries'
}

@test "a library fails if it is built for another ABI, lies in no ABI's directory, or is cut off" {
    library tree/lib/x86_64/libarm.so ''
    library tree/lib/arm64/libastray.so ''
    head -c 600 "$LIB/libcodec.so" >"$LIB/libcut.so"
    apk
    fails '\(wrong_arch\): .*/x86_64/libarm.so is built for arm64-v8a'
    fails '\(not_installed\): .*/libastray.so is not installed, because its directory'
    fails '\(not_elf\): .*/libcut.so is cut off'
}

@test "a name other than lib*.so fails, unless the app is debuggable or the linker can take it from the APK" {
    local name
    for name in libcrypto.so.3 crypto.so 'lib crypto.so'; do
        library "$LIB/$name" ''
        apk app.apk 4 -9
        fails "\(not_installed\): .*/$name is not installed"
        APP_HAS=$DEBUGGABLE apk app.apk 4 -9 && passes
        apk && passes
        MIN=22 apk && fails '\(not_installed\)'
        aar && fails '\(not_installed\)' lib.aar
        rm "$LIB/$name"
    done
}

@test "a packaged program needs a name like a library's and 16 KB pages, but need not load" {
    program() { clang --target=aarch64-linux-android21 -fuse-ld=lld -nostdlib -x c - "$@" <<<'void _start(void) {}'; }
    program -static -Wl,-z,max-page-size=16384 -o "$LIB/libtool.so"
    program -pie -Wl,-z,max-page-size=16384 -o "$LIB/libserver.so"
    apk && passes
    APP_HAS=$IN_PLACE apk && notes '\(not_installed\): .* is a program, .* not in nativeLibraryDir'
    mv "$LIB/libtool.so" "$LIB/tool"
    program -pie -Wl,-z,max-page-size=4096 -o "$LIB/libserver.so"
    apk
    fails '\(not_installed\): .*/tool is not installed'
    fails '\(page_alignment\): .*/libserver.so has segments'
}

@test "wrap.sh needs a debuggable app with extracted libraries" {
    printf '#!/system/bin/sh\nexec "$@"\n' >"$LIB/wrap.sh"
    APP_HAS=$DEBUGGABLE apk && passes
    apk && fails '\(wrap_script\): .*/wrap.sh never runs, because the app is not debuggable'
    APP_HAS="$DEBUGGABLE $IN_PLACE" apk && fails '\(wrap_script\): .* needs extracted libraries'
}

@test "wrap.sh belongs in an ABI's directory" {
    printf '#!/system/bin/sh\nexec "$@"\n' >tree/lib/wrap.sh
    APP_HAS=$DEBUGGABLE apk && fails "\(wrap_script\): .*/lib/wrap.sh is not in an ABI's directory"
}

@test "wrap.sh must be a script that Android's shell can start the app with" {
    printf '#!/system/bin/sh\r\nexec "$@"\r\n' >"$LIB/wrap.sh"
    APP_HAS=$DEBUGGABLE apk && fails '\(wrap_script\): .* has CRLF line ends'
    printf '#!/bin/bash\nexec "$@"\n' >"$LIB/wrap.sh"
    APP_HAS=$DEBUGGABLE apk && fails '\(wrap_script\): .* names an interpreter that Android lacks'
    printf '#!/system/bin/sh\nexport A=1\n' >"$LIB/wrap.sh"
    APP_HAS=$DEBUGGABLE apk && fails '\(wrap_script\): .* does not start the app'
}

@test "an AAR's wrap.sh belongs in classes.jar" {
    printf '#!/system/bin/sh\nexec "$@"\n' >"$LIB/wrap.sh"
    aar && fails '\(wrap_script\): .* does not reach the APK' lib.aar
    (cd tree && zip -qm ../classes.jar lib/arm64-v8a/wrap.sh)
    aar && passes lib.aar
}

@test "a library that the code loads outside a try block must be packaged" {
    class com/example/Optional "$(loading absent guarded)"
    class com/example/System "$(loading jnigraphics)"
    class com/example/Codec "$(loading codec)"
    apk && passes
    class com/example/Player "$(loading player)" && apk
    fails '\(not_found\): .*com.example.Player calls System.loadLibrary\("player"\), but the app has no library libplayer.so'
    run -0 "$JNIGUARD" check --ignore libplayer.so app.apk
    library tree/assets/libplayer.so '' && apk
    fails '\(not_found\): .*; Android does not install assets/libplayer.so'
    APP_HAS='android:isSplitRequired="true"' apk
    notes '\(not_found\)'
}

@test "a load is also found if it uses const-string/jumbo, as large DEX files do" {
    class com/example/Player "$(loading player | sed 's|const-string|&/jumbo|')" && apk
    fails '\(not_found\): .*com.example.Player calls System.loadLibrary\("player"\)'
}

@test "a load of nearly a packaged library's name fails even in a try block, or in an AAR" {
    local name
    for name in libcodec libcodec.so Codec codec-1.2; do
        class com/example/Codec "$(loading "$name" guarded)" && apk
        fails "\(not_found\): .*loadLibrary\(\"$name\"\).*; it has libcodec.so; .* or load \"codec\""
    done
    class com/example/Fallback "$(loading codec)" && apk && passes
    echo 'class Loader { static { System.loadLibrary("codec-1.2"); } }' >Loader.java
    compile_java Loader.java && zip -q classes.jar Loader.class
    aar && fails '\(not_found\): .*; it has libcodec.so' lib.aar
}

@test "two versions of one library are a fault, in text as in JSON" {
    library "$LIB/libcodec-1.2.so" "$(defining JNI_OnLoad newer)" && apk
    fails '\(two_versions\)'
    run -1 "$JNIGUARD" check --format json app.apk
    assert_equal "$(jq -r '.findings[].cause' <<<"$output")" two_versions
}
