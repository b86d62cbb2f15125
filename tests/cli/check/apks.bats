#!/usr/bin/env bats
# Tests `jniguard check` and `jniguard which` on archives made by zip and zipalign.
load ../../helpers/common
load ../../fixtures/android/apk

setup() {
    needs_zip
    if ! command -v clang >/dev/null || ! command -v ld.lld >/dev/null; then
        skip "needs clang and lld"
    fi
    cd "$(realpath "$BATS_TEST_TMPDIR")" || return
    IN=$PWD/app.apk!/lib/arm64-v8a
    library stubs/liblog.so
    library tree/lib/arm64-v8a/libdep.so stubs/liblog.so
    library tree/lib/arm64-v8a/libtop.so tree/lib/arm64-v8a/libdep.so
}

# library PATH [OPTION]...: builds a library for arm64 and 16 KB pages, unless an option says otherwise.
library() {
    mkdir -p "${1%/*}"
    clang --target=aarch64-linux-android21 -fuse-ld=lld -shared -nostdlib -o "$1" \
        "-Wl,-soname,${1##*/},-z,max-page-size=16384" "${@:2}" -x c - <<<'int one(void) { return 1; }'
}

@test "a valid APK has no faults, and lists what each library needs" {
    pack app.apk 16384 tree
    run -0 "$JNIGUARD" check app.apk
    assert_output - <<EOF
$IN/libdep.so
  no faults in its files
  needs
    liblog.so => liblog.so (comes with Android)
$IN/libtop.so
  no faults in its files
  needs
    libdep.so => $IN/libdep.so
      liblog.so => liblog.so (comes with Android)
EOF
}

@test "a misaligned entry fails, and one aligned only for 4 KB pages gets a warning" {
    pack app.apk 4 tree
    run -1 "$JNIGUARD" check 'app.apk!/lib/arm64-v8a/libdep.so'
    assert_line --partial "fails (page_alignment): the entry starts at byte $(offset_of app.apk lib/arm64-v8a/libdep.so),"
    refute_output --partial libtop.so
    pack app.apk 4096 tree
    run -1 "$JNIGUARD" check 'app.apk!/lib/arm64-v8a/libdep.so'
    assert_line --regexp 'warning \(page_alignment\): .* 4096, which suits 4 KB pages but not 16 KB'
}

@test "segments not aligned for 16 KB pages get a warning only on 64-bit ABIs" {
    library small/lib/arm64-v8a/libsmall.so -Wl,-z,max-page-size=4096
    library small/lib/x86/libsmall.so --target=i686-linux-android21 -Wl,-z,max-page-size=4096
    pack app.apk 16384 small
    run -1 "$JNIGUARD" check app.apk
    assert_line --index 1 --regexp '^  warning \(page_alignment\): its segments are aligned to 4096 bytes'
    assert_line --index 3 '  no faults in its files'
}

@test "an entry fails if it has the wrong ABI, is outside an ABI directory, or is not a library" {
    library odd/lib/x86_64/libarm.so
    library odd/lib/arm64/libastray.so
    echo text >odd/lib/x86_64/libtext.so
    pack app.apk 16384 odd
    run -1 "$JNIGUARD" check app.apk
    assert_line --partial 'fails (wrong_arch): it is built for arm64-v8a, but lies in lib/x86_64'
    assert_line --partial 'fails (wrong_arch): lib/arm64 is the directory of no ABI'
    assert_line --partial 'fails (not_elf): it is not a whole shared library'
}

@test "a missing, non-public or glibc dependency is reported with the chain that needs it" {
    library stubs/libcutils.so && library stubs/libc.so.6
    library tree/lib/arm64-v8a/libdep.so stubs/libcutils.so stubs/libc.so.6
    library tree/lib/x86/libcutils.so --target=i686-linux-android21
    pack app.apk 16384 tree
    run -1 "$JNIGUARD" check "$IN/libtop.so"
    assert_line --partial 'fails (missing_dependency): libtop.so needs libdep.so, which needs libcutils.so, which is neither'
    assert_line --partial 'fails (wrong_libc): libtop.so needs libdep.so, which needs libc.so.6'
}

@test "every public Android library is accepted as a dependency" {
    local name stubs=()
    for name in android aaudio amidi binder_ndk c camera2ndk clang_rt.hwasan-aarch64-android dl EGL \
        GLESv1_CM GLESv2 GLESv3 icu icui18n icuuc jnigraphics log m mediandk nativehelper nativewindow \
        neuralnetworks OpenMAXAL OpenSLES RS stdc++ sync vulkan webviewchromium_plat_support z; do
        library "stubs/lib$name.so"
        stubs+=("stubs/lib$name.so")
    done
    library tree/lib/arm64-v8a/libdep.so "${stubs[@]}"
    pack app.apk 16384 tree
    run -0 "$JNIGUARD" check "$IN/libdep.so"
    assert_equal "$(grep -c 'comes with Android' <<<"$output")" 30
}

@test "a compressed entry gets only a note, and its content is still checked" {
    pack app.apk 4 tree -9
    run -0 "$JNIGUARD" check app.apk
    assert_line --partial 'note (compressed): '
    rm tree/lib/arm64-v8a/libdep.so
    pack app.apk 4 tree -9
    run -1 "$JNIGUARD" check app.apk
    assert_line --partial 'fails (missing_dependency): libtop.so needs libdep.so'
}

@test "the manifest says whether compression and alignment matter" {
    local manifests=$ROOT/tests/fixtures/android/manifest level
    cp "$manifests/extracted.bin" tree/AndroidManifest.xml
    for level in -0 -9; do
        pack app.apk 4 tree "$level"
        run -0 "$JNIGUARD" check app.apk
        refute_output --partial 'the entry'
    done
    cp "$manifests/in-place.bin" tree/AndroidManifest.xml
    pack app.apk 4 tree -9
    run -1 "$JNIGUARD" check app.apk
    assert_line --partial 'fails (compressed): the entry is compressed, and the manifest has'
    pack app.apk 4 tree
    run -1 "$JNIGUARD" check app.apk
    assert_line --partial 'fails (page_alignment)'
}

@test "extractNativeLibs is unknown if the manifest omits it, is truncated or is not compiled" {
    local manifests=$ROOT/tests/fixtures/android/manifest manifest
    head -c 700 "$manifests/in-place.bin" >cut.bin
    for manifest in "$manifests/base.bin" cut.bin "$manifests/in-place.xml"; do
        cp "$manifest" tree/AndroidManifest.xml
        pack app.apk 4 tree -9
        run -0 "$JNIGUARD" check app.apk
        assert_line --partial 'note (compressed): '
    done
}

@test "an entry's digest is that of its content, for every compression level and ZIP variant" {
    local file=tree/lib/arm64-v8a/libdep.so options
    { cat "$JNIGUARD" && head -c 70000 /dev/urandom && head -c 70000 /dev/zero; } >>"$file"
    echo "{\"allow\": [{\"sha256\": \"$(digest "$file")\"}]}" >policy.json
    for options in -0 -1 -9 '-0 -fz' '-6 -fz' '-6 -fd' '-0 -z'; do
        rm -f app.apk
        # shellcheck disable=SC2086 # several options
        (cd tree && printf 'comment %05000d\n' 0 | zip -qr $options ../app.apk lib)
        run -1 "$JNIGUARD" check --policy policy.json app.apk
        assert_line --index 2 --regexp '^  allowed by allow\[0\] sha256='
        assert_line --partial "which is $(digest tree/lib/arm64-v8a/libtop.so); fix: if you trust"
    done
}

@test "the example policy allows the installed app and denies its hot-fix directory" {
    pack app.apk 16384 tree
    verdict() { "$JNIGUARD" check --policy "$ROOT/policy/examples/android.json" --installed-as "$1" app.apk; }
    run -0 verdict '/data/app/~~Qk9P==/com.example.app-Zm9v==/base.apk'
    assert_line '/data/app/~~Qk9P==/com.example.app-Zm9v==/base.apk!/lib/arm64-v8a/libtop.so'
    run -0 verdict /data/app/com.example.app-1/base.apk
    run -1 verdict /data/user/0/com.example.app/files/hotfix/patch.apk
    assert_output --partial 'rule deny[1]'
    run -1 verdict /data/app/com.example.application-1/base.apk
    assert_output --partial 'no rule in'
    run -2 verdict base.apk
    assert_output --partial 'takes an absolute path'
}

@test "a damaged or absent archive or entry is reported with its cause" {
    pack app.apk 4 tree -9
    head -c 500 app.apk >cut.apk
    run -1 "$JNIGUARD" check cut.apk
    assert_output --partial 'is no usable ZIP archive: it has no directory'
    printf 'broken' | dd of=app.apk bs=1 seek=200 conv=notrunc status=none
    run -1 "$JNIGUARD" check "$IN/libdep.so"
    assert_line --partial 'fails (not_elf): the entry is damaged'
    run -2 "$JNIGUARD" check "$IN/libabsent.so"
    assert_output --partial 'has no library at lib/arm64-v8a/libabsent.so'
    run -2 "$JNIGUARD" check absent.apk
    assert_output --partial 'cannot read absent.apk: No such file'
    mkdir plain && echo code >plain/classes.dex && pack app.apk 4 plain
    run -0 "$JNIGUARD" check app.apk
    assert_output --partial 'has no native libraries'
}

@test "which finds an entry, shows what shadows it, and skips a compressed one" {
    pack app.apk 16384 tree
    pack packed.apk 4 tree -9
    run -0 "$JNIGUARD" which top --path "packed.apk!/lib/arm64-v8a:$IN:app.apk!/lib/arm64-v8a"
    assert_line --partial 'skipping packed.apk!/lib/arm64-v8a/libtop.so, which is compressed'
    assert_line "$IN/libtop.so"
    assert_line '  is also app.apk!/lib/arm64-v8a/libtop.so'
    library hotfix/libtop.so
    run -0 "$JNIGUARD" which top --path "hotfix:$IN"
    assert_output "hotfix/libtop.so"$'\n'"  shadows $IN/libtop.so"
    pack app.apk 4 tree
    run -1 "$JNIGUARD" which top --path "$IN"
    assert_line --partial 'fails (page_alignment)'
    run -1 "$JNIGUARD" which net --path "$IN"
    assert_output --partial 'asks for libnet.so, but it was not found'
}

@test "JSON has an APK's findings, and each library's dependencies" {
    pack app.apk 4 tree
    run -1 "$JNIGUARD" check --format json app.apk
    run jq -r '(.findings[] | "\(.cause) \(.path)"), (.libraries[1].dependencies[] | "\(.name) \(.state)")' <<<"$output"
    assert_output "page_alignment $IN/libdep.so"$'\n'"page_alignment $IN/libtop.so"$'\nlibdep.so found\nliblog.so provided'
}
