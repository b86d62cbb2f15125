#!/usr/bin/env bats
# Tests the ART adapter in a real JVM, with a mock of ART over Debian's real libnativeloader.
load ../../helpers/jvm
load ../../fixtures/android/apk
load ../../fixtures/android/art

@test "a load is recorded with its class, loader, rule and JNI_OnLoad result" {
    unchanged load shop "$LIB"
    assert_trace libone.so 'select(.result) | [.kind, .class, .loader.name, .rule, .result] | map(values) | join(" ")' \
        'jni plugin.Plugin shop allow[0] app loaded' ok
    jniguard_refute_warning
}

@test "a repeat, which never reaches the linker, is recorded" {
    unchanged load shop "$LIB" load shop "$LIB"
    assert_trace libone.so 'select(.event == "load") | [.result, .path]' \
        "[\"loaded\",\"$LIB\"]" "[\"already_loaded\",\"$LIB\"]"
}

@test "ART's own refusal of a second loader is recorded with both, and Java gets ART's text" {
    unchanged load shop "$LIB" load plugin "$LIB"
    assert_line --partial 'already opened by ClassLoader'
    assert_trace libone.so 'select(.result == "conflict") | [.owner.name, .loader.name, .owner_class]' \
        '["shop","plugin","plugin.Plugin"]'
}

@test "a second spelling of the path, which ART misses, cannot carry a library into a second loader" {
    police load shop "$LIB" load plugin "$WORK/app/./libone.so"
    assert_line --regexp '^plugin: java.lang.UnsatisfiedLinkError: jniguard: conflict: .* owned by shop#'
    assert_line_count 1 'onload one'
}

@test "returning JNI 1.8 or 1.1 fails permanently, and the message lists the versions that Android accepts" {
    build_library "$LIB" -DRETURNS=0x10008
    build_library app/libold.so -DRETURNS=0x10001
    build_library app/libfine.so -DRETURNS=0x10002
    unchanged load shop "$LIB" load shop "$LIB" library shop old library shop fine
    assert_trace libone.so '.cause // .result // empty' loaded bad_version onload_failed_before
    assert_message libone.so \
        'returned JNI_VERSION_1_8, which Android does not accept; fix: return JNI_VERSION_1_2, 1_4 or 1_6'
    jniguard_assert_onload libold.so bad_version
    jniguard_assert_onload libfine.so ok
}

@test "an exception from JNI_OnLoad is recorded, even where ART throws it away" {
    local throw='-DIN_ONLOAD=throw_new(env_of(vm), "java/lang/IllegalStateException", "no licence")'
    build_library "$LIB" "$throw" -DRETURNS=JNI_ERR
    build_library app/libtwo.so "$throw"
    unchanged load shop "$LIB" library shop two
    assert_line 'shop: java.lang.IllegalStateException: no licence'
    assert_trace libone.so '.exception // empty' 'java.lang.IllegalStateException: no licence'
}

@test "a JNI_OnLoad that throws but returns a good version has succeeded, under any spelling, and fails report --check" {
    build_library "$LIB" '-DIN_ONLOAD=throw_new(env_of(vm), "java/lang/IllegalStateException", "no licence")'
    police load shop "$LIB" load shop "$LIB" load shop "$WORK/app/./libone.so"
    assert_output $'constructor one\nonload one\nshop: java.lang.IllegalStateException: no licence\nshop: ok\nshop: ok'
    assert_trace libone.so '.result // empty' loaded ok already_loaded already_loaded
    assert_trace libone.so '.exception // empty' 'java.lang.IllegalStateException: no licence'
    assert_message libone.so 'the caller gets, though Android counts the library as loaded'
    run -1 "$JNIGUARD" report --check "$JNIGUARD_LAST_TRACE"
    assert_output --partial 'no licence'
}

@test "a file that one loader spells in two ways is known by both, and is unloaded once" {
    local other=$WORK/app/./libone.so
    police load shop "$LIB" load shop "$other" load shop "$other" load plugin "$other" \
        call shop unload load plugin "$other"
    assert_equal "$(grep -E '^on(un)?load' <<<"$output" | xargs)" 'onload one onunload one onload one'
    assert_trace libone.so 'select(.event == "load" or .event == "unload") | [.result // .event, .path, .owner.name] | map(values) | join(" ")' \
        "loaded $LIB" "already_loaded $LIB" "already_loaded $LIB" "conflict $LIB shop" "unload $LIB" "loaded $LIB"
    jniguard_refute_warning
}

@test "libraries that are unloaded together each lose their owner, though other code keeps them open" {
    local name
    for name in two three; do
        build_library "app/lib$name.so" "-DIN_ONLOAD=dlopen(\"$WORK/app/lib$name.so\", RTLD_NOW)"
    done
    unchanged load shop "$WORK/app/libtwo.so" load shop "$WORK/app/libthree.so" call shop unload \
        load plugin "$WORK/app/libtwo.so" load plugin "$WORK/app/libthree.so"
    assert_line_count 2 'plugin: ok'
    assert_trace 'libt*.so' 'select(.event == "unload") | .loader.name' shop shop
}

@test "what ART loads for the boot classes as it starts belongs to the boot loader" {
    unchanged library shop boot:openjdk load shop libopenjdk.so
    assert_trace libopenjdk.so 'select(.event == "load") | [.kind, .result, .loader.name, .owner.name] | map(values) | join(" ")' \
        'jni loaded bootstrap' 'jni already_loaded bootstrap' 'jni conflict shop bootstrap'
    jniguard_assert_onload libopenjdk.so ok
}

@test "a library that the class loader could not find is recorded once, with its directories" {
    unchanged library shop dex:none library shop path:none library shop other:none
    assert_line "shop: java.lang.UnsatisfiedLinkError: couldn't find \"libnone.so\""
    assert_trace libnone.so 'select(.event == "load") | [.kind, .cause, .class, .loader.class] | join(" ")' \
        'jni not_found plugin.Plugin dalvik.system.'{Dex,Path}ClassLoader "jni not_found plugin.Plugin dalvik.system.VMStack\$1"
    local said="it was not found; it was sought in $WORK/hotfix, $WORK/app, $WORK/last"
    assert_trace libnone.so '.message // empty | split(", but ")[1] | split("; fix")[0]' "$said" "$said" \
        'the class loader did not find it, and does not say where it looked'
}

@test "the message says if an APK has the missing library only for other ABIs, compressed, or where it is not searched" {
    local own
    case $(uname -m) in
    x86_64) own=x86_64 ;;
    aarch64) own=arm64-v8a ;;
    *) skip "Android has no such ABI" ;;
    esac
    with_entries base.apk -9 lib/x86/lib{far,aside}.so "lib/$own/libpacked.so" lib/x86/deeper/libnone.so
    with_entries split.apk -0 lib/armeabi-v7a/libfar.so "lib/$own/libaside.so"
    unchanged library shop dex:far library shop path:far library shop dex:packed library shop dex:aside \
        library shop dex:none
    assert_trace libfar.so '.message // empty | split(", but ")[1] | split(";")[0]' \
        "$WORK/base.apk has it only for x86, armeabi-v7a, and this process is $own"{,}
    assert_message libpacked.so "$WORK/base.apk!/lib/$own/libpacked.so is compressed, and was not extracted"
    assert_message libaside.so "it is in $WORK/split.apk!/lib/$own, which is not searched"
    assert_message libnone.so "/last; fix: package it in the APK, under lib/$own"
}

@test "a call of mapLibraryName by an app or a boot class is not recorded as a failure" {
    unchanged call shop map library shop boot:openjdk
    assert_line 'shop: libown.so'
    assert_equal "$(jniguard_query 'select(.result == "failed" and .kind == "jni")')" ''
}

@test "a denial of a path that is not UTF-8 passes CheckJNI, in Java and in dlerror" {
    build_library $'hotfix/caf\xe9\xff/libfix.so'
    ln -s $'caf\xe9\xff/libfix.so' hotfix/libfix.so
    police load shop "$WORK/hotfix/libfix.so"
    assert_output --partial "UnsatisfiedLinkError: jniguard: denied $WORK/hotfix/caf\\xe9\\xff/libfix.so for"
    build_program host host.c
    jniguard_run --policy "$POLICY" ./host open hotfix/libfix.so
    assert_output --partial "open: jniguard: denied $WORK/hotfix/caf\\xe9\\xff/libfix.so"
}

@test "the shim never frees memory that it allocated before libc turned on pointer tags" {
    build_shared libtagging.so android/tagging.c
    build_program host host.c "$WORK/libtagging.so"
    build_library hotfix/libfix.so
    jniguard_run --policy "$POLICY" "EARLY=$LIB" ./host open hotfix/libfix.so
    assert_success
    assert_line 'early: closed'
    assert_results 'lib*.so' loaded denied
    jniguard_run --policy "$POLICY" "EARLY=$WORK/hotfix/libfix.so" ./host open "$LIB"
    assert_line 'early: not open'
    assert_results 'lib*.so' denied loaded
}

@test "a denial reaches Java as an UnsatisfiedLinkError with our text, whatever the path holds" {
    build_library 'hotfix/é𝄞/libfix.so'
    ln -s 'é𝄞/libfix.so' hotfix/libfix.so
    LC_ALL=C.UTF-8 police library shop fix
    assert_output --regexp "^shop: java.lang.UnsatisfiedLinkError: jniguard: denied $WORK/hotfix/é𝄞/libfix.so for plugin.Plugin \(loader shop#[0-9]+\): no rule .* add .* to \"allow\"$"
}

@test "each directory that is tried is a JNI load by the same loader" {
    unchanged library shop one library shop one library plugin one
    assert_trace libone.so 'select(.event == "load") | [.kind, .loader.name, .result] | join(" ")' \
        'jni shop failed' 'jni shop loaded' 'jni shop already_loaded' 'jni plugin conflict'
    jniguard_assert_onload libone.so ok
}

@test "class rules hold, and a null loader is the boot loader" {
    write_policy "{\"allow\": [{\"dir\": \"app\", \"class\": \"plugin.*\", \"loader\": \"boot*\"}, \"$ART\"]}"
    police load shop "$LIB" load shop "boot:$LIB"
    assert_trace libone.so 'select(.event == "load") | [.result, .loader.name]' \
        '["denied","shop"]' '["loaded","bootstrap"]'
}

@test "a dlopen from a constructor is a plain load" {
    build_library app/libtop.so "-DIN_CONSTRUCTOR=dlopen(\"$LIB\", RTLD_NOW)"
    unchanged load shop "$WORK/app/libtop.so"
    assert_trace libone.so .kind plain plain
}

@test "a load does not wait for another thread's JNI_OnLoad while it holds libnativeloader's lock" {
    build_library app/libtop.so "-DIN_ONLOAD=usleep(600000); java_load(vm, \"$LIB\")"
    TEST_TIMEOUT=30 police load shop "$WORK/app/libtop.so+$WORK/app/./libtop.so"
    assert_line 'shop: ok'
    refute_output --partial 'second thread'
    assert_line_count 1 'onload top'
}

@test "a load that bypasses the linker, as through a native bridge, draws a warning that it is unchecked" {
    BRIDGED=1 police load shop "$LIB"
    jniguard_assert_warning unchecked_file libone.so
}

logged() {
    "$LOGD" logdw log env "LD_PRELOAD=$JNIGUARD_SHIM" "JNIGUARD_POLICY=$POLICY" "$@"
}

@test "logcat shows a load as information and a denial as a warning" {
    build_library hotfix/libfix.so
    logged "${ANDROID[@]}" load shop "$LIB" load shop "$WORK/hotfix/libfix.so"
    run cat log
    assert_line --regexp " I jniguard: loaded $LIB for plugin.Plugin \(loader shop#[0-9]+\) .* by rule allow\[0\].*; JNI_OnLoad returned JNI_VERSION_1_6"
    assert_line --regexp " W jniguard: denied $WORK/hotfix/libfix.so"
}

@test "logcat shows a repeated load only with JNIGUARD_VERBOSE, as on HotSpot" {
    logged "${ANDROID[@]}" load shop "$LIB" load shop "$LIB"
    run -1 grep already log
    logged JNIGUARD_VERBOSE=1 "${ANDROID[@]}" load shop "$LIB" load shop "$LIB"
    run -0 grep -E "jniguard: .*(already.*$LIB|$LIB.*already)" log
}

@test "report reads logcat, and joins a record that was too long for one line" {
    local far=$WORK/hotfix part
    for part in {1..8}; do far+=/$part$(printf 'é%.0s' {1..100}); done
    build_library "$far/libfix.so"
    ln -s "$far/libfix.so" hotfix/libfix.so
    build_program host host.c
    logged JNIGUARD_FORMAT=json ./host open "$WORK/hotfix/libfix.so"
    assert [ "$(grep -c '<piece ' log)" -ge 2 ]
    iconv -f UTF-8 -t UTF-8 log >/dev/null
    run -1 "$JNIGUARD" report --check < <(sed 's/$/\r\nI Other: noise\r/' log)
    assert_reported denied "$far/libfix.so"
    run --separate-stderr "$JNIGUARD" report < <(grep -v ' 2/[0-9]*>' log)
    assert_regex "${stderr:-}" '1 record was cut off'
}

@test "the ordinary shim exports nothing of Android's" {
    run -0 nm -D --defined-only "$BUILD/libjniguard.so"
    refute_output --regexp 'JVM_NativeLoad|android_'
}
