#!/usr/bin/env bats
# Tests how `jniguard check` and `jniguard which` read APKs, AARs and bundles, and what they print.
load ../../helpers/common
load ../../fixtures/android/app

setup() {
    needs_android_tools
    library stubs/liblog.so ''
    library "$LIB/libdep.so" "$(defining one)" stubs/liblog.so
    library "$LIB/libtop.so" "$(calling one)" "$LIB/libdep.so"
}

small_pages() { library "${1:-$LIB/libsmall.so}" '' -Wl,-z,max-page-size=4096; }

@test "a valid APK has no faults, and the summary says what it was judged for" {
    apk
    run -0 "$JNIGUARD" check app.apk
    assert_output - <<EOF
app.apk: minSdk 24, targetSdk 35; system symbols from their versions and jniguard's table
target arm64-v8a: 2 libraries, 0 faults
No faults in 1 archive, 0 classes, 0 native methods and 2 libraries
EOF
}

@test "an APK, an AAR and a bundle are judged alike, also in a directory" {
    small_pages
    apk && aar && bundle
    fails '\(page_alignment\): app.apk!/lib/arm64-v8a/libsmall.so has segments aligned to 4096' app.apk
    fails '\(page_alignment\): lib.aar!/jni/arm64-v8a/libsmall.so has segments' lib.aar
    fails '\(page_alignment\): app.aab!/base/lib/arm64-v8a/libsmall.so has segments' app.aab
    mkdir outputs && mv app.apk lib.aar app.aab outputs
    fails '\(page_alignment\)' outputs
    assert_line --regexp '^3 faults in 3 archives, .* 9 libraries$'
}

@test "each kind of manifest gives the levels, and the options override them" {
    MIN=26 TARGET=33 apk && MIN=27 TARGET=27 aar && MIN=28 TARGET=34 bundle
    passes app.apk lib.aar app.aab
    assert_line --partial 'app.apk: minSdk 26, targetSdk 33;'
    assert_line --partial 'lib.aar: minSdk 27, targetSdk 36, as a part of an app;'
    assert_line --partial 'app.aab: minSdk 28, targetSdk 34;'
    passes app.apk --min-sdk 19 --target-sdk 22
    assert_line --partial 'app.apk: minSdk 19, targetSdk 22;'
    local level
    for level in 0 x 24.5 -1 99999999999; do
        run -2 "$JNIGUARD" check app.apk --min-sdk "$level"
        assert_output --partial '--min-sdk takes an API level'
    done
}

@test "an AAR's manifest may have a byte order mark, CRLF, comments, single quotes and any prefix" {
    aar
    printf '\xef\xbb\xbf<?xml version="1.0"?>\r\n<!-- <uses-sdk a:minSdkVersion="9"/> -->\r\n%s\r\n%s\r\n</manifest>' \
        '<manifest xmlns:a="http://schemas.android.com/apk/res/android" note="a > b">' \
        $'<uses-sdk\r\n a:minSdkVersion = \'29\' />' >aar/AndroidManifest.xml
    pack lib.aar 4 aar
    passes lib.aar
    assert_line --partial 'minSdk 29,'
}

@test "a level that is a code name, or a missing manifest, leaves the verdict open" {
    MIN=Baklava apk
    notes '\(cannot_tell\): app.apk has no literal value for minSdkVersion'
    rm tree/AndroidManifest.xml && pack app.apk 16384 tree
    notes '\(cannot_tell\): app.apk has no manifest'
    assert_line --regexp '^0 faults .* 1 question open$'
}

@test "a damaged manifest of any kind is a fault that names the cause, and the libraries are still judged" {
    small_pages
    apk && aar && bundle
    truncate -s 500 tree/AndroidManifest.xml && pack app.apk 16384 tree
    fails '\(damaged\): app.apk!/AndroidManifest.xml is no usable manifest: it is cut off'
    assert_line --partial 'libsmall.so has segments'
    cp manifest.xml tree/AndroidManifest.xml && pack app.apk 16384 tree
    fails '\(damaged\): .* it is not compiled XML'
    truncate -s -13 aar/AndroidManifest.xml && pack lib.aar 4 aar
    fails '\(damaged\): .* its start tags and end tags do not match' lib.aar
    echo '<manifest package=unquoted/>' >aar/AndroidManifest.xml && pack lib.aar 4 aar
    fails '\(damaged\): .* one of its tags is malformed or cut off' lib.aar
    truncate -s -9 bundle/base/manifest/AndroidManifest.xml && pack app.aab 4 bundle
    fails '\(damaged\): app.aab!/base/manifest/AndroidManifest.xml .* it is cut off' app.aab
}

@test "a damaged DEX file is a fault that names the cause" {
    class com/example/Codec
    cp tree/classes.dex whole.dex
    truncate -s -20 tree/classes.dex && apk
    fails '\(damaged\): app.apk!/classes.dex is no usable DEX file: it is cut off'
    cp whole.dex tree/classes.dex && overwrite tree/classes.dex 130 '\xff' && apk
    fails '\(damaged\): .* its checksum is wrong'
    echo text >tree/classes.dex && apk
    fails '\(damaged\): .* it lacks the magic number of a DEX file'
}

@test "a damaged or absent archive or entry is reported with its cause" {
    apk app.apk 4 -9
    head -c 500 app.apk >cut.apk
    fails '\(damaged\): cut.apk is no usable ZIP archive: it has no directory' cut.apk
    echo text >text.aar
    fails '\(damaged\): text.aar is no usable ZIP archive' text.aar
    run -2 "$JNIGUARD" check 'app.apk!/lib/arm64-v8a/libabsent.so'
    assert_output --partial 'there is no such entry'
    run -2 "$JNIGUARD" check absent.apk
    assert_output --partial 'cannot read absent.apk: No such file'
    overwrite app.apk "$(($(offset_of app.apk lib/arm64-v8a/libdep.so) + 50))" broken
    fails '\(damaged\): app.apk!/lib/arm64-v8a/libdep.so is no usable entry'
    apk && sed -i s/libtop.so/libdep.so/g app.apk
    fails '\(damaged\): app.apk has two entries named lib/arm64-v8a/libdep.so'
}

@test "a path into an APK selects one library, whose dependencies are still found" {
    small_pages && apk
    passes 'app.apk!/lib/arm64-v8a/libtop.so'
    fails '\(page_alignment\)' 'app.apk!/lib/arm64-v8a/libsmall.so'
}

@test "a base and its splits are one app, and two bases are two" {
    mv "$LIB/libtop.so" . && apk base.apk
    rm "$LIB/libdep.so" && mv libtop.so "$LIB"
    ROOT_HAS='split="camera"' MIN=21 apk camera.apk
    PACKAGE=com.example.other apk other.apk
    passes camera.apk base.apk
    assert_line --partial 'base.apk and 1 more: minSdk 24,'
    fails '\(missing_dependency\): other.apk!/.* needs libdep.so' base.apk other.apk
    notes '\(cannot_tell\): .* needs libdep.so, which the rest of the app has to supply' camera.apk
}

@test "a bundle's modules are one app" {
    mkdir -p bundle/camera/lib/arm64-v8a
    mv "$LIB/libtop.so" bundle/camera/lib/arm64-v8a
    ROOT_HAS='split="camera"' MIN=21 compile_manifest bundle/camera/manifest --proto-format
    bundle
    passes app.aab
    assert_line --partial 'minSdk 24,'
}

@test "libraries outside lib/ are counted as not judged, but Android's assets need 16 KB pages" {
    small_pages tree/assets/linux/libsmall.so
    echo encrypted >tree/assets/libsecret.so && head -c 200 "$LIB/libdep.so" >tree/assets/cut && apk
    passes
    assert_line --regexp 'and 2 libraries; not judged: 1 library$'
    library tree/assets/plugin '' -Wl,-z,max-page-size=4096 stubs/liblog.so && apk
    fails '\(page_alignment\): app.apk!/assets/plugin has segments'
}

@test "one fault of many libraries takes two lines, but JSON, --ignore and --baseline have each" {
    small_pages
    local number
    for number in {1..40}; do cp "$LIB/libsmall.so" "$LIB/libsmall$number.so"; done
    apk app-1.0.apk
    fails '\(page_alignment\)' app-1.0.apk
    assert_line --index 1 --regexp '^  likewise 40 more in arm64-v8a: libsmall1.so, .*, \.\.\.$'
    assert_equal "${#lines[@]}" 5
    run -1 "$JNIGUARD" check --format json app-1.0.apk
    echo "$output" >known.json
    assert_equal "$(jq '[.findings[] | select(.target == "arm64-v8a")] | length' known.json)" 41
    run -0 "$JNIGUARD" check --ignore 'libsmall*' app-1.0.apk
    apk app-1.1.apk
    run -0 "$JNIGUARD" check --baseline known.json app-1.1.apk
    small_pages "$LIB/libnew.so" && apk app-1.1.apk
    fails '\(page_alignment\): .*/libnew.so' --baseline known.json app-1.1.apk
    assert_line --regexp '^1 fault in '
}

@test "JSON describes each library as it does in a JAR, with its ABI" {
    apk
    run -0 "$JNIGUARD" check --format json app.apk
    run jq -r '(.libraries[] | "\(.system) \(.abi) \(.judged) \(.sha256) \(.dependencies[0].state)"), .targets[].target' <<<"$output"
    assert_output - <<EOF
Android arm64-v8a true $(digest "$LIB/libdep.so") external
Android arm64-v8a true $(digest "$LIB/libtop.so") bundled
arm64-v8a
EOF
}

@test "an entry's digest is that of its content, for every compression level and ZIP variant" {
    local options
    { cat "$JNIGUARD" && head -c 70000 /dev/urandom && head -c 70000 /dev/zero; } >>"$LIB/libdep.so"
    echo "{\"allow\": [{\"sha256\": \"$(digest "$LIB/libdep.so")\"}]}" >policy.json
    for options in -0 -1 -9 '-0 -fz' '-6 -fz' '-6 -fd' '-0 -z'; do
        rm -f app.apk
        # shellcheck disable=SC2086 # several options
        (cd tree && printf 'comment %05000d\n' 0 | zip -qr $options ../app.apk lib)
        fails "\(denied\): .*/libtop.so, whose SHA-256 is $(digest "$LIB/libtop.so")" --policy policy.json app.apk
        assert_line 'policy: 1 allowed, 1 denied, 0 undecided'
    done
}

@test "learn allows a package's libraries by their digests, and check then passes them" {
    apk
    "$JNIGUARD" learn app.apk >policy.json
    passes --policy policy.json app.apk
    assert_line 'policy: 2 allowed, 0 denied, 0 undecided'
}

@test "a large library is unpacked ahead with the same result, even if it is damaged" {
    local name
    for name in a b c d e f; do
        small_pages "$LIB/lib$name.so" && head -c 200000 /dev/urandom >>"$LIB/lib$name.so"
    done
    apk app.apk 4 -1
    overwrite app.apk "$(($(offset_of app.apk lib/arm64-v8a/libc.so) + 100000))" broken
    fails '\(damaged\): .*/libc.so is no usable entry'
    assert_line '  likewise 4 more in arm64-v8a: libb.so, libd.so, libe.so, libf.so'
}

@test "the example policy allows the installed app and denies its hot-fix directory" {
    apk
    verdict() { "$JNIGUARD" check --policy "$ROOT/policy/examples/android.json" --installed-as "$1" app.apk; }
    run -0 verdict '/data/app/~~Qk9P==/com.example.app-Zm9v==/base.apk'
    assert_line 'policy for /data/app/~~Qk9P==/com.example.app-Zm9v==/base.apk!/lib/arm64-v8a/libtop.so:'
    run -0 verdict /data/app/com.example.app-1/base.apk
    run -1 verdict /data/user/0/com.example.app/files/hotfix/patch.apk
    assert_output --partial 'rule deny[1]'
    run -1 verdict /data/app/com.example.application-1/base.apk
    assert_output --partial 'no rule in'
    run -2 verdict base.apk
    assert_output --partial 'takes an absolute path'
}

@test "which finds an entry, shows its faults and what it shadows, and skips a compressed one" {
    local in=$PWD/app.apk!/lib/arm64-v8a
    small_pages && apk && apk packed.apk 4 -9
    run -0 "$JNIGUARD" which top --path "packed.apk!/lib/arm64-v8a:$in:app.apk!/lib/arm64-v8a"
    assert_line --partial 'skipping packed.apk!/lib/arm64-v8a/libtop.so, which is compressed'
    assert_line "$in/libtop.so"
    assert_line '  is also app.apk!/lib/arm64-v8a/libtop.so'
    run -0 "$JNIGUARD" which small --path "$in"
    assert_line --partial 'warning (page_alignment)'
    library hotfix/libtop.so ''
    run -0 "$JNIGUARD" which top --path "hotfix:$in"
    assert_output "hotfix/libtop.so"$'\n'"  shadows $in/libtop.so"
    apk app.apk 4
    run -1 "$JNIGUARD" which top --path "$in"
    assert_line --partial 'fails (page_alignment)'
    run -1 "$JNIGUARD" which net --path "$in"
    assert_output --partial 'asks for libnet.so, but it was not found'
    truncate -s 500 app.apk
    run -1 "$JNIGUARD" which top --path "$in"
    assert_line --partial "skipping $in/libtop.so, which is in no usable ZIP archive"
}
