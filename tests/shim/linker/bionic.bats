#!/usr/bin/env bats
# Tests namespaces, APKs and other features of bionic, under its real linker. Run `make test-android`.
# bats file_tags=platforms
load ../../helpers/shim
load ../../fixtures/android/apk

setup_file() {
    [[ $TARGET_LIBC == bionic ]] || return 0
    export LOADER=$BATS_FILE_TMPDIR/loader ART=$BATS_FILE_TMPDIR/libstandin.so
    build_program "$LOADER" android/loader.c "$FIXTURES/android/fake_env.c" -rdynamic
    build_shared "$ART" android/art.c -ldl
}

setup() {
    skip_unless_libc bionic "needs a bionic linker; run make test-android"
    enter_work_directory
    APP=$WORK/app HOTFIX=$WORK/hotfix
    named "$APP/libone.so"
    named "$HOTFIX/libfix.so"
    write_policy "{\"allow\": [\"app\", \"$ART\"]}"
}

named() { build_library "$1" "-Wl,-soname,${1##*/}" "${@:2}"; }
police() { jniguard_run --policy "$POLICY" "$LOADER" "$@"; }
# Runs the loader under $POLICY, and asserts that its output is the same as without the shim.
unchanged() {
    police "$@"
    assert_success
    assert_output "$(target_run "$LOADER" "$@" 2>&1)"
    jniguard_refute_warning
}

# Makes $APK, where $IN holds libtop.so, which needs libdep.so.
make_apk() {
    needs_zip
    APK=$APP/base.apk IN=$APP/base.apk!/lib/abi
    named tree/lib/abi/libdep.so
    named tree/lib/abi/libtop.so -Ltree/lib/abi -ldep
    pack "$APK" 16384 tree
}

@test "the shim is aligned for 16 KB pages, needs only libc and libdl, and names no version" {
    run readelf --wide --program-headers --dynamic --version-info "$JNIGUARD_SHIM"
    assert_equal "$(awk '$1 == "LOAD" { print $NF }' <<<"$output" | sort -u)" 0x4000
    assert_equal "$(grep -o 'Shared library: .*' <<<"$output" | sort | xargs)" \
        'Shared library: [libc.so] Shared library: [libdl.so]'
    refute_output --regexp 'VERDEF|TEXTREL| TLS '
    assert_output --partial '(HASH)'
}

@test "a namespace's own directories are searched, for the library and its dependencies" {
    named "$APP/libtop.so" "-L$APP" -lone -llog
    unchanged namespace app "$APP" open app libtop.so open default libtop.so
    assert_trace libtop.so 'select(.event == "load") | [.result, .path, .dependencies[0], .cause]' \
        "[\"loaded\",\"$APP/libtop.so\",\"$APP/libone.so\",null]" '["failed",null,null,"not_found"]'
}

@test "a download directory in front of the app's own is denied before any constructor runs" {
    named "$APP/libtop.so" "-L$APP" -lone
    named "$HOTFIX/libone.so"
    police namespace app "$HOTFIX:$APP" open app libtop.so open app libfix.so
    assert_results 'lib*.so' denied denied
    assert_output --partial "libtop.so needs libone.so, found in $HOTFIX"
    refute_output --partial constructor
}

@test "a library's own dlopen stays in its namespace, and is policed there" {
    named "$APP/libtop.so" -ldl \
        '-DIN_CONSTRUCTOR=dlopen("libone.so", RTLD_NOW)' '-DIN_ONLOAD=dlopen("libfix.so", RTLD_NOW)'
    police namespace app "$APP:$HOTFIX" load app libtop.so
    assert_line 'constructor one'
    jniguard_assert_loaded "$APP/libone.so"
    jniguard_assert_denied "$HOTFIX/libfix.so"
    refute_line 'constructor fix'
}

@test "one file in two namespaces is two libraries" {
    named "$APP/libtop.so" "-L$APP" -lone
    unchanged namespace first "$APP" namespace second "$APP" load first libtop.so load second libtop.so
    assert_line_count 2 'constructor one'
    assert_line_count 2 'onload top'
    assert_trace libtop.so 'select(.event == "load") | [.result, .loader.name, .dependencies[0]]' \
        "[\"loaded\",\"first\",\"$APP/libone.so\"]" "[\"loaded\",\"second\",\"$APP/libone.so\"]"
}

@test "a name that is loaded in one namespace does not allow another file of that name in another namespace" {
    named "$HOTFIX/libone.so"
    police namespace app "$APP" namespace plugin "$HOTFIX" open app libone.so open plugin libone.so
    assert_results libone.so loaded denied
    assert_line_count 1 'constructor one'
}

@test "a shared namespace reuses its parent's mapping, which has an owner" {
    police load default "$APP/libone.so" shared bundled "$APP" load bundled libone.so
    assert_results libone.so loaded conflict
    assert_line_count 1 'onload one'
}

@test "an app's library wins over a private one of the platform with the same name" {
    named "$HOTFIX/libc++.so"
    police open default libc++.so namespace app "$HOTFIX" open app libc++.so
    jniguard_assert_denied "$HOTFIX/libc++.so"
    refute_line 'constructor c++'
}

@test "a namespace's refusals keep their text, and are explained" {
    [[ $(stat -f -c %T .) != tmpfs ]] || skip "bionic lets any namespace load from a tmpfs"
    named "$WORK/own/libtop.so" -lm
    write_policy "{\"allow\": [\".\", \"$ART\"]}"
    local steps=(runtime "$ART" namespace app "$WORK/own" art app "$APP/libone.so" open app libc++.so)
    police "${steps[@]}"
    assert_equal "$(grep ^app: <<<"$output")" "$(target_run "$LOADER" "${steps[@]}" 2>&1 | grep ^app:)"
    jniguard_assert_failed libone.so namespace
    jniguard_assert_failed libc++.so namespace
    assert_message libc++.so 'private library of the platform'
}

@test "a library that lacks only its last bytes, or a symbol, is explained" {
    head -c -100 "$APP/libone.so" >app/libcut.so
    named "$APP/libneedy.so" -DIMPORTS=nobody_defines_this
    unchanged open default app/libcut.so open default app/libneedy.so
    assert_trace 'lib*.so' '.cause // empty' not_elf undefined_symbol
    assert_message libcut.so "$APP/libcut.so lacks its section headers"
    assert_message libneedy.so "$APP/libneedy.so uses nobody_defines_this"
}

@test "the platform's libraries need no rule and are quiet in text, unless the policy is strict" {
    write_policy '{"allow": []}'
    local steps=(namespace app "$APP" load default liblog.so load app liblog.so)
    unchanged "${steps[@]}"
    assert_trace liblog.so 'select(.event == "load") | [.result, .rule]' \
        '["loaded","builtin platform"]' '["loaded","builtin platform"]'
    police_to_stderr() {
        run target_run "LD_PRELOAD=$JNIGUARD_SHIM" "JNIGUARD_POLICY=$POLICY" JNIGUARD_TRACE=stderr "$LOADER" "$@"
    }
    police_to_stderr "${steps[@]}"
    assert_output $'default: ok\napp: ok'
    write_policy '{"allow": [], "strict": true}'
    police "${steps[@]}"
    jniguard_assert_denied liblog.so app
}

@test "a file named like ART's compiled code still needs a rule" {
    cp "$HOTFIX/libfix.so" "$HOTFIX/base.odex"
    police force default "$HOTFIX/base.odex"
    jniguard_assert_denied base.odex
}

@test "a forced load is a new mapping, and so is checked" {
    build_program linked android/loader.c "$FIXTURES/android/fake_env.c" "$HOTFIX/libfix.so" "-Wl,-rpath,$HOTFIX"
    jniguard_run --policy "$POLICY" ./linked open default "$HOTFIX/libfix.so" force default "$HOTFIX/libfix.so"
    assert_results libfix.so already_loaded denied
    unchanged force default "$APP/libone.so" force default "$APP/libone.so"
    assert_line_count 2 'constructor one'
}

@test "a search path that is set after start-up is searched" {
    police search "$HOTFIX" open default libfix.so
    jniguard_assert_denied "$HOTFIX/libfix.so"
    refute_line 'constructor fix'
}

@test "an entry of an APK loads with its dependency, under the same name" {
    make_apk
    unchanged namespace app "$IN" load app "$IN/libtop.so" open app libdep.so open app "$IN/libabsent.so"
    assert_line "app: $IN/libtop.so"
    assert_trace libtop.so 'select(.event == "load") | .path, .dependencies[]' "$IN/libtop.so" "$IN/libdep.so"
    jniguard_assert_onload "$IN/libtop.so" ok
    assert_results libdep.so already_loaded
    jniguard_assert_failed libabsent.so not_found
}

@test "rules and digests apply to an entry, and not to its archive" {
    make_apk
    write_policy "{\"allow\": [{\"dir\": \"$IN\", \"sha256\": \"$(digest tree/lib/abi/libdep.so)\"}]}"
    police namespace app "$IN" open app libtop.so open app libdep.so
    assert_results 'lib*.so' denied loaded
    assert_message libtop.so "$(digest tree/lib/abi/libtop.so)"
}

@test "the registry knows an entry by archive and offset, however it is spelt" {
    make_apk
    ln "$APK" app/hard.apk
    build_host
    jniguard_run --policy "$POLICY" "$HOST" load web "$IN/libdep.so" load batch "$IN/libtop.so" \
        load batch "$APP/./hard.apk!/lib//abi/../abi/libdep.so"
    assert_results 'lib*.so' loaded loaded conflict
}

@test "dot-dot in the path of an entry is taken as the linker takes it, by spelling alone" {
    make_apk
    mkdir -p app/inner/deeper && ln -s "$APP/inner/deeper" hotfix/door
    cp "$APK" app/inner/ && cp "$APK" hotfix/
    police open default "$HOTFIX/door/../base.apk!/lib/abi/libdep.so"
    jniguard_assert_denied "$HOTFIX/base.apk!/lib/abi/libdep.so"
    refute_line 'constructor dep'
}

@test "a compressed or misaligned entry fails as before and is explained" {
    make_apk
    pack app/packed.apk 4 tree -9
    pack app/askew.apk 4 tree
    local name steps=()
    for name in packed askew; do steps+=(open default "$APP/$name.apk!/lib/abi/libdep.so"); done
    police "${steps[@]}"
    assert_equal "$(grep ^default: <<<"$output")" "$(target_run "$LOADER" "${steps[@]}" 2>&1 | grep ^default:)"
    assert_trace libdep.so '.cause // empty' not_found page_alignment
    assert_message libdep.so 'is compressed' zipalign
}

@test "a load by descriptor is judged by the file, whatever its label, and leaves it as it was" {
    unchanged fd default "$APP/libone.so" 0
    assert_line 'position 0, close 0'
    police fd default "$APP/libone.so" 0 fd default "$HOTFIX/libfix.so" 0 fd default absent 0
    assert_trace '*' 'select(.result and .requested == "liblabel.so") | [.result, .path]' \
        "[\"loaded\",\"$APP/libone.so\"]" "[\"denied\",\"$HOTFIX/libfix.so\"]" '["failed",null]'
    refute_line 'constructor fix'
}

@test "a descriptor and an offset name the entry of an archive" {
    make_apk
    write_policy "{\"allow\": [{\"dir\": \"$IN\", \"sha256\": \"$(digest tree/lib/abi/libdep.so)\"}]}"
    local dep top
    dep=$(offset_of "$APK" lib/abi/libdep.so) top=$(offset_of "$APK" lib/abi/libtop.so)
    unchanged fd default "$APK" "$dep" fd default "$APK" "$dep" open default "$IN/libdep.so"
    assert_results "$IN/libdep.so" loaded already_loaded already_loaded
    police fd default "$APK" "$dep" fd default "$APK" "$top"
    jniguard_assert_denied "$IN/libtop.so"
    refute_line 'constructor top'
}

@test "at an offset in a file that is no archive, the library is the rest of the file" {
    { head -c 16384 /dev/zero && cat "$APP/libone.so"; } >bundle
    write_policy "{\"allow\": [{\"sha256\": \"$(digest "$APP/libone.so")\"}]}"
    unchanged fd default bundle 16384 fd default bundle 16384
    assert_results bundle loaded already_loaded
    write_policy '{"allow": ["."]}'
    unchanged fd default bundle 100 fd default bundle -16384 fd default bundle 16384000
    assert_results bundle failed failed failed
    jniguard_assert_failed bundle page_alignment
}

@test "an error that fills dlerror's buffer is unchanged, and a long denial keeps its remedy" {
    local long
    long=$WORK/$(printf 'é%.0s' {1..120})/$(printf 'é%.0s' {1..120})
    unchanged open default "$long/libabsent.so"
    named "$long/libfar.so"
    police open default "$long/libfar.so"
    assert_output --regexp '^default: jniguard: denied .* \.\.\. .*libfar.so"\} to "allow"$'
    iconv -f UTF-8 -t UTF-8 <<<"$output" >/dev/null
}

@test "ART in a namespace of its own is intercepted, and Java gets a long denial whole" {
    local long
    long=$HOTFIX/$(printf 'x%.0s' {1..200})
    named "$long/libfar.so"
    police runtime "$ART" namespace app "$APP:$long" namespace plugin "$APP" \
        art app "$APP/libone.so" art app "$APP/libone.so" art plugin "$APP/libone.so" \
        art plugin libone.so art app libfar.so art default liblog.so
    assert_trace libone.so 'select(.event == "load") | [.result, .loader.id, .owner.id]' \
        '["loaded",1,null]' '["already_loaded",1,null]' '["conflict",2,1]' '["loaded",2,null]'
    assert_line_count 2 'onload one'
    assert_line "app: jniguard: denied $long/libfar.so for loader PathClassLoader#1: no rule in $POLICY allows it; fix: if you trust it, add {\"file\": \"$long/libfar.so\"} to \"allow\""
    assert_trace liblog.so 'select(.event == "load") | [.kind, .loader.id]' '["jni",0]'
}

@test "zygote finds no new thread or descriptor, and each child has its own pid" {
    make_apk
    unchanged open default "$IN/libdep.so" census fork open default "$APP/libone.so" census
    assert_equal "$(jniguard_query 'select(.event == "start") | .pid' | sort -u | wc -l)" 2
    assert_equal "$(jniguard_query 'about("lib*.so") | .pid' | uniq | wc -l)" 2
}

@test "the trace goes to logcat by default, holds no socket, and report reads it" {
    [[ $ANDROID_SYSTEM ]] || skip "needs a stand-in logd, which a device has no room for"
    cc -o logd "$FIXTURES/android/logd.c"
    mkdir sockets
    logged() {
        ANDROID_SOCKETS=$WORK/sockets ./logd sockets/logdw log "$ROOT/tests/targets/android-chroot" \
            "LD_PRELOAD=$JNIGUARD_SHIM" "JNIGUARD_POLICY=$POLICY" "$@"
    }
    local steps=(load default "$APP/libone.so" load default "$HOTFIX/libfix.so" census)
    run -0 logged "$LOADER" "${steps[@]}"
    assert_line "$(target_run "$LOADER" census)"
    run cat log
    assert_line --regexp " I jniguard: loaded $APP/libone.so for loader default#1 "
    assert_line --regexp " W jniguard: denied $HOTFIX/libfix.so "
    logged JNIGUARD_FORMAT=json "$LOADER" "${steps[@]}"
    run -1 "$JNIGUARD" report --check log
    assert_reported denied "$HOTFIX/libfix.so"
}

@test "a dependency that the APK has for another ABI only is reported as such" {
    make_apk
    mkdir tree/lib/mips && mv tree/lib/abi/libdep.so tree/lib/mips/
    pack "$APK" 16384 tree
    unchanged namespace app "$IN" open app libtop.so
    jniguard_assert_failed libtop.so missing_dependency
    assert_message libtop.so "$APK has it only for mips, and this process is $ANDROID_ABI"
}

@test "native code can try an absent library on a thread with 16 KiB of stack" {
    target_run "$LOADER" small libabsent.so || skip "this linker itself needs a larger stack"
    unchanged small libabsent.so
    assert_output 'small: failed'
    jniguard_assert_failed libabsent.so not_found
}

# From Android 11 libc's constructor calls sigaction, and only then turns pointer tags on.
@test "a wrapper like libsigchain can load from inside libc's constructor, and later loads survive" {
    target_cc -shared -fPIC -o "$APP/libplugin.so" -x c - <<<'int plugin;'
    printf 'WRAP(%s)\n' {sigaction,sigprocmask,pthread_sigmask}{,64} >list.h
    build_shared libchain.so libc_wrapper.c -Wl,-z,global "-DWRAPPED=\"$WORK/list.h\"" '-DLIBC="libc.so"' \
        "-DPLUGIN=\"$APP/libplugin.so\""
    echo 'int sigaction(int, void *, void *);
        __attribute__((constructor)) static void use(void) { sigaction(0, 0, 0); }' >use.c
    build_program host host.c "$WORK/libchain.so" use.c
    local steps=() name
    for name in {1..40}; do
        cp "$APP/libplugin.so" "$APP/lib$name.so"
        steps+=(open "$APP/lib$name.so")
    done
    jniguard_run --policy "$POLICY" ./host "${steps[@]}" open "$HOTFIX/libfix.so"
    assert_success
    assert_line 'plug-in: ok'
    assert_line_count 40 'open: ok'
    jniguard_assert_loaded libplugin.so
    jniguard_assert_denied libfix.so
}

@test "malloc's debugging, which libc loads as it starts, finds nothing wrong" {
    [[ -z $ANDROID_SYSTEM ]] || compgen -G "$ANDROID_SYSTEM/lib*/libc_malloc_debug.so" ||
        skip "this system has no libc_malloc_debug.so"
    local steps=() name
    for name in {1..40}; do
        cp "$APP/libone.so" "$APP/lib$name.so"
        steps+=(open default "$APP/lib$name.so")
    done
    jniguard_run --policy "$POLICY" LIBC_DEBUG_MALLOC_OPTIONS=guard "$LOADER" "${steps[@]}"
    assert_success
    jniguard_assert_loaded libc_malloc_debug.so
    refute_output --partial ALLOCATION
}

@test "writing the trace leaves real-time signals blocked" {
    unchanged block
    assert_output 'blocked: 2000000000800'
}

@test "many threads at once each keep their own request, and need no new pthread key" {
    police threads 100 "$APP/libone.so" keys threads 100 "$APP/libone.so"
    assert_success
    # shellcheck disable=SC2016 # jq's variable
    assert_equal "$(jniguard_query 'about("libone.so") | select(.event == "load") | range(.repeats // 1) as $_ | .kind' | uniq -c | xargs)" '200 jni'
}
