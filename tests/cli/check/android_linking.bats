#!/usr/bin/env bats
# Tests what `jniguard check` predicts about Android's linker.
load ../../helpers/common
load ../../fixtures/android/app

POINTER='static int count; int *where = &count;'

setup() { needs_android_tools; }

# needing NAME...: builds libx.so with these dependencies, which are not packaged.
needing() {
    local name stubs=()
    for name; do
        library "stubs/$name" ''
        stubs+=("stubs/$name")
    done
    library "$LIB/libx.so" '' "${stubs[@]}"
}

# from_level LEVEL PATTERN: asserts that the app fails with a minSdk just below the level, and passes at it.
from_level() {
    apk
    fails "$2" --min-sdk $(($1 - 1)) app.apk
    passes --min-sdk "$1" app.apk
}

# from_target LEVEL PATTERN: asserts that the app fails with this targetSdk, and passes just below it.
from_target() {
    MIN=21 apk
    fails "$2" --target-sdk "$1" app.apk
    run -0 "$JNIGUARD" check --target-sdk $(($1 - 1)) app.apk
}

@test "every public library is accepted from the level that brought it" {
    needing lib{android,aaudio,amidi,binder_ndk,c,camera2ndk,dl,EGL,GLESv1_CM,GLESv2,GLESv3,icu,icui18n,icuuc}.so \
        lib{jnigraphics,log,m,mediandk,nativehelper,nativewindow,neuralnetworks,OpenMAXAL,OpenSLES,RS,stdc++}.so \
        lib{sync,vulkan,webviewchromium_plat_support,z,clang_rt.hwasan-aarch64-android}.so
    MIN=31 apk && passes
    library stubs/libaaudio.so "$(defining AAudioStream_close)"
    library "$LIB/libx.so" "$(calling AAudioStream_close)" stubs/libaaudio.so
    from_level 26 '\(missing_dependency\): .* needs libaaudio.so, which came with API 26, but minSdk is 25'
    run -1 "$JNIGUARD" check app.apk
    assert_line --regexp '^1 fault in '
}

@test "each kind of missing dependency has its own message, and can be waived by name" {
    needing libabsent.so libcutils.so libc.so.6 libssl.so.3 libother.so
    ABI=x86 library tree/lib/x86/libother.so '' && apk
    fails '\(missing_dependency\): .* needs libabsent.so, which is neither packaged nor public'
    fails '\(namespace\): .* needs libcutils.so, which is private to Android; fix: update the dependency'
    fails '\(wrong_libc\): .* needs libc.so.6, so it is built for Linux'
    fails '\(missing_dependency\): .* needs libssl.so.3, .* an app can package only lib\*.so'
    fails '\(missing_dependency\): .* needs libother.so, which is packaged only for other ABIs'
    needing libabsent.so && rm -r tree/lib/x86 && apk
    run -0 "$JNIGUARD" check --ignore libabsent.so app.apk
}

@test "private libraries, paths in DT_NEEDED and vendors' libraries depend on targetSdk" {
    needing libutils.so
    from_target 24 '\(namespace\)'
    needing libOpenCL.so
    from_target 31 '\(missing_dependency\): .*<uses-native-library>'
    INSIDE='<uses-native-library android:name="libOpenCL.so"/>' apk && passes
    INSIDE='<uses-native-library android:name="libOpenCL.so"/>' bundle && passes app.aab
    for ABI in arm64-v8a x86; do
        library "tree/lib/$ABI/libdep.so" '' -Wl,-soname,/home/build/libdep.so
        library "tree/lib/$ABI/libx.so" '' "tree/lib/$ABI/libdep.so"
    done
    apk && fails '\(missing_dependency\): .*/arm64-v8a/libx.so' --target-sdk 22 app.apk
    rm -r "$LIB"
    from_target 23 '\(missing_dependency\): .* needs /home/build/libdep.so, which is a path'
    library stubs/libc.so '' -Wl,-soname,/ndk/lib/libc.so
    library tree/lib/x86/libx.so '' stubs/libc.so
    from_target 23 '\(missing_dependency\): .* needs /ndk/lib/libc.so, which is a path'
}

@test "for an AAR, a dependency that the app could supply is a note, until the AAR that has it is named too" {
    needing libc++_shared.so && aar
    notes '\(cannot_tell\): .* needs libc\+\+_shared.so, which the rest of the app has to supply' lib.aar
    needing libutils.so libssl.so.3 && aar bad.aar
    fails '\(namespace\)' bad.aar
    fails '\(missing_dependency\): .* needs libssl.so.3' bad.aar
    rm "$LIB/libx.so" && cp stubs/libc++_shared.so "$LIB" && aar runtime.aar
    passes lib.aar runtime.aar
    library "$LIB/libc++_shared.so" "$(defining newer)" && aar newer.aar
    fails '\(two_versions\)' lib.aar runtime.aar newer.aar
}

@test "a dependency that is packaged under another name than its SONAME must be loaded first" {
    library "$LIB/libssl.so" '' -Wl,-soname,libssl.so.3
    library "$LIB/libx.so" '' "$LIB/libssl.so" && apk
    fails '\(missing_dependency\): .* needs libssl.so.3, which is packaged under the name libssl.so'
    class com/example/Loader "$(loading ssl)" && apk
    notes '\(cannot_tell\): .* loads only if the app has loaded libssl.so before'
    aar && fails '\(missing_dependency\)' lib.aar
    echo 'class Loader { static { System.loadLibrary("ssl"); } }' >Loader.java
    compile_java Loader.java && zip -q classes.jar Loader.class
    aar && notes '\(cannot_tell\)' lib.aar
}

@test "a versioned import needs that version, from a dependency with the right SONAME" {
    echo 'V1 { *; };' >versions.map
    library "$LIB/libssl.so" "$(defining one)" -Wl,--version-script=versions.map
    library "$LIB/libx.so" "$(calling one)" "$LIB/libssl.so"
    apk && passes
    echo 'V1 { two; }; V2 { one; };' >other.map
    library "$LIB/libssl.so" "$(defining one two)" -Wl,--version-script=other.map && apk
    fails '\(undefined_symbol\): .* imports one,'
    library "$LIB/libssl.so" "$(defining one)" -Wl,--version-script=versions.map,-soname,libssl.so.3 && apk
    fails '\(missing_version\): .* needs versions from libssl.so, which is the SONAME of none of its dependencies'
}

@test "an import or thread-local variable that no relocation uses does no harm" {
    library "$LIB/libx.so" '__thread int unused;' -fno-emulated-tls -Wl,-u,absent
    apk && passes
}

@test "imports are resolved among the packaged libraries, even if they would be bound lazily" {
    library "$LIB/libc++_shared.so" "$(defining __emutls_get_address)"
    library "$LIB/libx.so" "$(calling __emutls_get_address malloc)" "$LIB/libc++_shared.so" -Wl,-z,lazy
    apk && passes
    library "$LIB/libc++_shared.so" '' && apk
    fails '\(undefined_symbol\): .* imports __emutls_get_address, which .*libc\+\+_shared.so may be older'
    library "$LIB/libother.so" "$(defining __emutls_get_address)" && apk
    fails '\(undefined_symbol\): .*; libother.so has __emutls_get_address, but is not among them'
}

@test "a symbol that another library may lend gets a note" {
    library "$LIB/libx.so" "$(calling callback)"
    library "$LIB/libhost.so" "$(defining callback)" && apk
    fails '\(undefined_symbol\): .*; libhost.so has callback'
    library "$LIB/libhost.so" "$(defining callback)" -Wl,-z,global && apk
    notes '\(undefined_symbol\): .*; libhost.so has callback'
    library "$LIB/libhost.so" "$(defining callback)" "$LIB/libx.so"
    library "$LIB/libother.so" '' "$LIB/libx.so"
    library "$LIB/libfirst.so" '' "$LIB/libother.so" && apk
    notes '\(undefined_symbol\): .*; libhost.so has callback'
}

@test "a dependency among the assets gets a note" {
    needing libplugin.so
    library tree/assets/libplugin.so '' && apk
    notes '\(cannot_tell\): .* needs libplugin.so, and loads only if the app has unpacked and loaded assets/libplugin.so'
}

@test "a missing dependency may define any import without a version, if those from libc have one" {
    echo 'LIBC { *; };' >libc.map
    library stubs/libc.so "$(defining malloc)" -Wl,--version-script=libc.map
    library stubs/libabsent.so "$(defining __register_atfork)"
    library "$LIB/libx.so" "$(calling malloc __register_atfork)" stubs/libc.so stubs/libabsent.so
    MIN=21 apk
    fails '\(missing_dependency\): .* needs libabsent.so'
    assert_line --regexp '^1 fault in '
}

@test "a system symbol needs its library among the dependencies, and a symbol of glibc alone is missing" {
    library stubs/liblog.so ''
    library "$LIB/libx.so" "$(calling __android_log_print)" stubs/liblog.so
    apk && passes
    library "$LIB/libx.so" "$(calling __android_log_print pthread_cancel __errno_location)" && apk
    fails '\(undefined_symbol\): .* imports .*__android_log_print'
    assert_output --regexp 'pthread_cancel'
    assert_output --regexp '__errno_location'
}

@test "a symbol that is newer than minSdk fails, by the table or by its version, unless it is weak" {
    library "$LIB/libx.so" "$(calling __register_atfork)"
    from_level 23 "\(undefined_symbol\): .* imports __register_atfork, and so needs API 23, but minSdk is 22; .*table"
    echo 'LIBC_P { *; };' >libc.map
    library stubs/libc.so "$(defining not_in_the_table)" -Wl,--version-script=libc.map
    library "$LIB/libx.so" "$(calling not_in_the_table)" stubs/libc.so
    from_level 28 '\(undefined_symbol\): .* imports not_in_the_table, and so needs API 28'
    library "$LIB/libx.so" "__attribute__((weak)) $(calling not_in_the_table)" stubs/libc.so
    MIN=21 apk && passes
}

@test "before API 23, dlopen needs libdl.so among the dependencies" {
    library "$LIB/libx.so" "$(calling dladdr)"
    from_level 23 '\(undefined_symbol\): .* imports dladdr'
    echo 'LIBC { *; };' >libc.map
    library stubs/libc.so "$(defining malloc)" -Wl,--version-script=libc.map
    library stubs/libdl.so "$(defining dladdr)" -Wl,--version-script=libc.map
    library "$LIB/libx.so" "$(calling malloc dladdr)" stubs/libc.so stubs/libdl.so
    MIN=21 apk && passes
    library "$LIB/libx.so" "$(calling dladdr malloc)" stubs/libdl.so stubs/libc.so
    MIN=21 apk && passes
}

@test "a 64-bit ABI starts at API 21, whatever minSdk says" {
    library "$LIB/libx.so" "$(calling stpcpy)"
    MIN=16 apk && passes
    ABI=x86 library tree/lib/x86/libx.so "$(calling stpcpy)"
    from_level 21 '\(undefined_symbol\): app.apk!/lib/x86/libx.so imports stpcpy'
}

@test "a library that is built for a level above minSdk gets a note" {
    printf '.section .note.android.ident,"a",%%note\n.balign 4\n.long 8, 4, 1\n.asciz "Android"\n.long 28\n' >note.s
    library "$LIB/libx.so" "$(calling malloc)" note.s && apk
    notes '\(cannot_tell\): .* is built for API 28, but minSdk is 24'
    passes --min-sdk 28 app.apk
}

@test "an NDK's stubs date the symbols, whether --ndk or the environment names it" {
    local ndk='sdk [1]/ndk/27.0.1' levels=toolchains/llvm/prebuilt/linux-x86_64/sysroot/usr/lib/aarch64-linux-android
    library "$ndk/$levels/21/libc.so" "$(defining old)"
    library "$ndk/$levels/30/libc.so" "$(defining old new)"
    library "$ndk/$levels/29/libfuture.so" ''
    echo 'INPUT(-lc++_shared)' >"$ndk/$levels/21/libc++.so"
    library "sdk [1]/ndk/9.0.0/$levels/21/libc.so" ''
    library "$LIB/libx.so" "$(calling old new)" "$ndk/$levels/29/libfuture.so" && MIN=29 apk
    local wanted="\(undefined_symbol\): .* imports new, and so needs API 30, .* the NDK's stubs"
    fails "$wanted" --ndk "$ndk" app.apk
    assert_line --partial "system symbols from the NDK in $ndk"
    ANDROID_NDK_HOME=$ndk fails "$wanted"
    ANDROID_HOME='sdk [1]' fails "$wanted"
    passes --ndk "$ndk" --min-sdk 30 app.apk
    run -2 "$JNIGUARD" check --ndk stubs app.apk
    assert_output --partial 'name the top directory of an NDK'
    mkdir outputs && mv app.apk outputs
    ANDROID_NDK_ROOT=$ndk fails "$wanted" outputs
    ANDROID_NDK_HOME='sdk [1]/ndk/9.0.0' fails "$wanted" --ndk "$ndk" outputs
}

@test "the table dates a symbol that an NDK's oldest stubs have already" {
    local levels=ndk/toolchains/llvm/prebuilt/linux-x86_64/sysroot/usr/lib/i686-linux-android
    ABI=x86 library "$levels/21/libc.so" "$(defining stpcpy)"
    ABI=x86 library tree/lib/x86/libx.so "$(calling stpcpy)"
    ANDROID_NDK_HOME=ndk from_level 21 '\(undefined_symbol\): .* imports stpcpy, and so needs API 21'
}

@test "the linker's newer features need their levels" {
    library "$LIB/libx.so" "$POINTER" -Wl,--hash-style=gnu
    from_level 23 '\(linker_rule\): .* has only a GNU hash table'
    library "$LIB/libx.so" "$POINTER" -Wl,--pack-dyn-relocs=android
    from_level 23 '\(unsupported_relocation\): .* has packed relocations'
    library "$LIB/libx.so" "$POINTER" -Wl,--pack-dyn-relocs=relr,--use-android-relr-tags
    from_level 28 '\(unsupported_relocation\): .* has RELR relocations'
    library "$LIB/libx.so" "$POINTER" -Wl,--pack-dyn-relocs=relr
    from_level 30 '\(unsupported_relocation\): .* has RELR relocations'
    library "$LIB/libx.so" '__thread int n; int next(void) { return ++n; }' -fno-emulated-tls
    from_level 29 '\(unsupported_relocation\): .* has ELF thread-local storage'
}

@test "the linker's bans depend on targetSdk" {
    library "$LIB/libx.so" '__asm__(".section .patch,\"awx\"\n.long 0");'
    from_target 26 '\(linker_rule\): .* both writable and executable'
    library "$LIB/libx.so" '' && overwrite "$LIB/libx.so" 58 '\0'
    from_target 26 '\(linker_rule\): .* has invalid section headers'
    rm -r "$LIB"
    ABI=x86 library tree/lib/x86/libx.so 'int n; __asm__(".text\n.long n");' -Wl,-z,notext
    from_target 23 '\(unsupported_relocation\): .* has text relocations'
}

@test "some files fail at any level" {
    library "$LIB/libtext.so" 'int n; __asm__(".text\n.quad n");' -Wl,-z,notext
    library "$LIB/libtls.so" '__thread int n; int next(void) { return ++n; }' -fno-emulated-tls -ftls-model=initial-exec
    library "$LIB/libbare.so" '' && llvm-objcopy --strip-sections "$LIB/libbare.so"
    MIN=29 apk
    fails '\(unsupported_relocation\): .*/libtext.so has text relocations, which Android refuses;' --target-sdk 21 app.apk
    fails '\(static_tls\): .*/libtls.so'
    fails '\(linker_rule\): .*/libbare.so has no section headers'
}

@test "16 KB pages matter only for 64-bit ABIs" {
    library "$LIB/libx.so" '' -Wl,-z,max-page-size=4096
    ABI=x86 library tree/lib/x86/libx.so '' -Wl,-z,max-page-size=4096
    apk
    fails '\(page_alignment\): .*/arm64-v8a/libx.so .*; fix: update the dependency'
    assert_line 'target x86: 1 library, 0 faults'
}

@test "RELRO may end inside a 16 KB page only if no writable data follows it there" {
    local source='int n = 1; int *const table[] = {&n};'
    library "$LIB/libx.so" "$source" -Wl,-z,relro,-z,common-page-size=4096
    apk && passes
    cat >one-segment.ld <<'END'
SECTIONS { . = SIZEOF_HEADERS; .text : { *(.text) } . = ALIGN(16384);
  .data.rel.ro : { *(.data.rel.ro) } .dynamic : { *(.dynamic) } . = ALIGN(4096); .data : { *(.data) } }
END
    library "$LIB/libx.so" "$source" -Wl,-z,relro,-z,common-page-size=4096,-T,one-segment.ld && apk
    fails '\(page_alignment\): .* has a RELRO segment that ends inside a 16 KB page'
}
