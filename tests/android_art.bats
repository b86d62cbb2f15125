#!/usr/bin/env bats
# The ART adapter, on a stand-in for ART over Debian's real libnativeloader, in a real JVM.
load jvm

setup_file() {
    local library
    library=$(compgen -G '/usr/lib/*/android/libnativeloader.so' | head -n 1) || return 0
    [[ $library ]] || return 0
    export ART=$BATS_FILE_TMPDIR/libstandin.so LOGD=$BATS_FILE_TMPDIR/logd
    build_shared "$ART" android/art.c "-L${library%/*}" "-Wl,-rpath,${library%/*}" \
        -lnativeloader -lnativebridge -lbase -llog
    build_program "$LOGD" android/logd.c
    "$JAVA_HOME/bin/javac" -d "$BATS_FILE_TMPDIR/driver" "$FIXTURES"/{java/Driver,android/Art}.java
    "$JAVA_HOME/bin/javac" -cp "$BATS_FILE_TMPDIR/driver" -d "$BATS_FILE_TMPDIR/plugin" \
        "$FIXTURES/android/plugin/Plugin.java"
}

setup() {
    [[ ${ART:-} ]] || skip "needs android-libnativeloader"
    JNIGUARD_SHIM=$BUILD/tests/libjniguard-art.so
    enter_work_directory
    LIB=$WORK/app/libone.so
    build_library "$LIB"
    write_policy "{\"allow\": [\"app\", \"$ART\"]}"
    ANDROID=("${JAVA[@]}" -Xcheck:jni -cp "$BATS_FILE_TMPDIR/driver" "-Dart=$ART"
        "-Dplugin=$BATS_FILE_TMPDIR/plugin/" "-Dsearch=$WORK/hotfix:$WORK/app:$WORK/last" Driver)
}

police() { jniguard_run --policy "$POLICY" "${ANDROID[@]}" "$@"; }

unchanged() {
    police "$@"
    assert_success
    assert_output "$("${ANDROID[@]}" "$@" 2>&1)"
}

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

@test "another spelling, which ART misses, cannot carry one mapping into a second loader" {
    police load shop "$LIB" load plugin "$WORK/app/./libone.so"
    assert_line --regexp '^plugin: java.lang.UnsatisfiedLinkError: jniguard: conflict: .* owned by shop#'
    assert_count 1 'onload one'
}

@test "JNI 1.8 and 1.1 fail for good, and the message says what Android takes" {
    build_library "$LIB" -DRETURNS=0x10008
    build_library app/libold.so -DRETURNS=0x10001
    build_library app/libfine.so -DRETURNS=0x10002
    unchanged load shop "$LIB" load shop "$LIB" library shop old library shop fine
    assert_trace libone.so '.cause // .result // empty' loaded bad_version onload_failed_before
    assert_message libone.so \
        'returned JNI_VERSION_1_8, which Android does not accept; return JNI_VERSION_1_2, 1_4 or 1_6'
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

@test "a denial reaches Java as an UnsatisfiedLinkError with our text, whatever the path holds" {
    build_library 'hotfix/é𝄞/libfix.so'
    ln -s 'é𝄞/libfix.so' hotfix/libfix.so
    LC_ALL=C.UTF-8 police library shop fix
    assert_output --regexp "^shop: java.lang.UnsatisfiedLinkError: jniguard: denied $WORK/hotfix/é𝄞/libfix.so for plugin.Plugin \(loader shop#[0-9]+\): no rule .* add it to \"allow\"$"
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

@test "a dlopen from a constructor is not taken for the loader's" {
    build_library app/libtop.so "-DIN_CONSTRUCTOR=dlopen(\"$LIB\", RTLD_NOW)"
    unchanged load shop "$WORK/app/libtop.so"
    assert_trace libone.so .kind plain
}

@test "nothing waits under libnativeloader's lock for a JNI_OnLoad that needs it" {
    build_library app/libtop.so "-DIN_ONLOAD=usleep(600000); java_load(vm, \"$LIB\")"
    TEST_TIMEOUT=30 police load shop "$WORK/app/libtop.so+$WORK/app/./libtop.so"
    assert_line 'shop: ok'
    refute_output --partial 'second thread'
    assert_count 1 'onload top'
}

@test "a load that bypasses the linker, as through a native bridge, is said to be unchecked" {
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
    assert_line --regexp " I jniguard: loaded $LIB for plugin.Plugin \(loader shop#[0-9]+\) .* by rule allow\[0\]"
    assert_line --regexp " I jniguard: JNI_OnLoad of $LIB returned JNI_VERSION_1_6"
    assert_line --regexp " W jniguard: denied $WORK/hotfix/libfix.so"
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
    assert_line "  denied: $far/libfix.so"
    run --separate-stderr "$JNIGUARD" report < <(grep -v ' 2/[0-9]*>' log)
    assert_regex "${stderr:-}" '1 record was cut off'
}

@test "the ordinary shim exports nothing of Android's" {
    run -0 nm -D --defined-only "$BUILD/libjniguard.so"
    refute_output --regexp 'JVM_NativeLoad|android_'
}
