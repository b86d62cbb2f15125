#!/usr/bin/env bats
# Tests the Android scripts under mksh against a mock adb, and `make android` without its tools.
load ../helpers/common

PACKAGE=com.example.app
ODD=('two words' '' '*' "it's \"\$HOME\"" $'line\nbreak' '-n' "back\\slash")
FROM_ZYGOTE=(-Xcompiler-option --generate-mini-debug-info /system/bin --application "--nice-name=$PACKAGE"
    com.android.internal.os.WrapperInit 7 34 android.app.ActivityThread seq=12)
JDWP=(-XjdwpProvider:adbconnection '-XjdwpOptions:suspend=n,server=y')

setup() {
    command -v mksh >/dev/null || skip "needs mksh"
    cd "$(realpath "$BATS_TEST_TMPDIR")" || return
    mkdir -p app tools shims/{arm64-v8a,armeabi-v7a} device/{properties,broken,data/local/tmp}
    cp "$ROOT"/scripts/android/{wrap.sh,app_process} app/
    cp "$ROOT/tests/fixtures/android/adb" tools/
    cp "$JNIGUARD_SHIM" shims/arm64-v8a/
    cp "$JNIGUARD_SHIM" shims/armeabi-v7a/
    export DEVICE=$PWD/device PATH=$PWD/tools:$PATH
    echo arm64-v8a >device/properties/ro.product.cpu.abilist64
    echo armeabi-v7a,armeabi >device/properties/ro.product.cpu.abilist32
    echo arm64-v8a >device/properties/ro.product.cpu.abi
    api_level 34
    # shellcheck disable=SC2016 # the mock expands these
    printf '#!/bin/sh\ncat "$DEVICE/properties/$1" 2>/dev/null || echo\n' >tools/getprop
    # shellcheck disable=SC2016
    printf '#!/bin/sh\necho "$*" >>"$DEVICE/log"\n' >tools/log
    chmod +x tools/*
    install_app "$PACKAGE"
    HOME_ON_DEVICE=$DEVICE/data/local/jniguard/$PACKAGE
    cat >app_process64 <<'EOF'
#!/bin/sh
printf '[%s]' "$@"
printf '\n%s\n' "$LD_PRELOAD"
env | grep '^JNIGUARD_\(POLICY\|MODE\|TRACE\|FORMAT\)' | sort
EOF
    chmod +x app_process64
    cp app_process64 app_process32
}

on_device() { mksh "${SCRIPTS:-$ROOT/scripts/android}/jniguard-adb" "$@"; }
property() { cat "device/properties/wrap.${1:-$PACKAGE}"; }
api_level() { echo "$1" >device/properties/ro.build.version.sdk; }
wrapped() { (cd device/properties && grep -l . wrap.* | cut -c6- | LC_ALL=C sort | xargs); }
device_state() { find device -type f -exec cksum {} + | sort; }

install_app() {
    mkdir -p device/data/{app,data,"user/$((UID / 100000))"}/"$1"
    touch "device/data/app/$1/base.apk"
}

# add_manifest PACKAGE base|split
add_manifest() {
    type zip unzip &>/dev/null || skip "needs zip and unzip"
    cp "$ROOT/tests/fixtures/android/manifest/$2.bin" AndroidManifest.xml
    rm -f "device/data/app/$1/$2.apk"
    zip -q "device/data/app/$1/$2.apk" AndroidManifest.xml
}

# start_app WRAPPER: runs WRAPPER with the arguments that zygote gives.
start_app() { mksh "$1" ./app_process64 "${FROM_ZYGOTE[@]}"; }

# assert_options OPTION...: asserts that the app got these options, followed by zygote's.
assert_options() { assert_line "$(printf '[%s]' "$@" "${FROM_ZYGOTE[@]}")"; }

# with_settings FORMAT: runs wrap.sh with the jniguard.conf that printf makes of FORMAT.
with_settings() {
    cp "$JNIGUARD_SHIM" app/
    # shellcheck disable=SC2059 # the escapes are wanted
    printf "$1" >app/jniguard.conf
    mksh app/wrap.sh ./app_process64 argument
}

# copy_scripts DIRECTORY [COMMAND]: makes on_device run a copy of the scripts in DIRECTORY, and
# installs jniguard as COMMAND.
copy_scripts() {
    SCRIPTS=$PWD/$1
    mkdir -p "$1" && cp "$ROOT"/scripts/android/* "$1"
    [[ -z ${2:-} ]] || install -D "$JNIGUARD" "$2"
}

@test "wrap.sh keeps odd arguments whole, and execs the program" {
    cp "$JNIGUARD_SHIM" app/
    run -0 mksh app/wrap.sh ./app_process64 "${ODD[@]}"
    assert_output "$(printf '[%s]' "${ODD[@]}")"$'\n'"$PWD/app/libjniguard.so"
    # shellcheck disable=SC2016 # the inner shells expand these
    run -7 mksh -c 'echo $$; exec mksh app/wrap.sh sh -c "echo \$\$; exit 7"'
    assert_equal "${lines[1]}" "${lines[0]}"
}

@test "wrap.sh takes the policy and settings from beside it, and keeps another preload" {
    cp "$JNIGUARD_SHIM" app/ && cp "$JNIGUARD_SHIM" other.so
    echo '{"allow": ["/"]}' >app/jniguard.json
    echo JNIGUARD_FORMAT=json >app/jniguard.conf
    LD_PRELOAD=$PWD/other.so run -0 mksh "$PWD/app/wrap.sh" ./app_process64
    assert_line "$PWD/app/libjniguard.so:$PWD/other.so"
    assert_line "JNIGUARD_POLICY=$PWD/app/jniguard.json"
    assert_line JNIGUARD_FORMAT=json
}

@test "no helper of wrap.sh sees LD_PRELOAD, and the shim is 32-bit or 64-bit like the program" {
    mkdir app/lib app/lib64 && cp "$JNIGUARD_SHIM" app/lib && cp "$JNIGUARD_SHIM" app/lib64
    # shellcheck disable=SC2016 # the helper expands these
    printf '#!/bin/sh\necho "[$LD_PRELOAD]" >>seen\nexec %s "$@"\n' "$(command -v readlink)" >tools/readlink
    chmod +x tools/readlink
    ln -s app_process64 app_process
    JNIGUARD_APP_PROCESS=./app_process run -0 mksh app/app_process "${ODD[@]}"
    assert_output "$(printf '[%s]' "${ODD[@]}")"$'\n'"$PWD/app/lib64/libjniguard.so"
    run -0 mksh app/wrap.sh ./app_process32
    assert_line "$PWD/app/lib/libjniguard.so"
    assert_equal "$(xargs <seen)" '[] []'
}

@test "wrap.sh does not start the app unguarded" {
    run -2 mksh app/wrap.sh ./app_process64
    assert_output --regexp '^jniguard: there is no .*/app/libjniguard.so'
    mv app 'my app' && cp "$JNIGUARD_SHIM" 'my app/'
    run -2 mksh 'my app/wrap.sh' ./app_process64
    assert_output --partial 'LD_PRELOAD cannot carry the space or colon'
    run -2 mksh 'my app/wrap.sh'
    assert_output --partial 'needs a program'
}

@test "an app gets the debugger's options of its API level, right after the program's name" {
    cp "$JNIGUARD_SHIM" app/
    local level
    for level in 29 36; do
        api_level "$level" && run -0 start_app app/wrap.sh
        assert_options "${JDWP[@]}"
    done
    api_level 28 && run -0 start_app app/wrap.sh
    assert_options "${JDWP[@]}" -Xcompiler-option --debuggable
    api_level 27 && run -0 start_app app/wrap.sh
    assert_options -Xrunjdwp:transport=dt_android_adb,suspend=n,server=y -Xcompiler-option --debuggable
    api_level 26 && run -0 start_app app/wrap.sh
    assert_options
}

@test "a preview gets the debugger's options of the next release" {
    cp "$JNIGUARD_SHIM" app/
    api_level 28 && echo 2 >device/properties/ro.build.version.preview_sdk
    run -0 start_app app/wrap.sh
    assert_options "${JDWP[@]}"
}

@test "an app starts without an API level, and the log says that no debugger can attach" {
    cp "$JNIGUARD_SHIM" app/
    rm tools/getprop
    run -0 start_app app/wrap.sh
    assert_options
    assert_regex "$(cat device/log)" 'no API level, so a debugger cannot attach'
}

@test "a shell's program gets no debugger's options, and an outer wrapper's are not doubled" {
    cp "$JNIGUARD_SHIM" app/
    JNIGUARD_APP_PROCESS=./app_process64 run -0 mksh app/app_process /system/bin com.example.Main
    assert_line '[/system/bin][com.example.Main]'
    run -0 mksh app/wrap.sh ./app_process64 -XjdwpProvider:none "${FROM_ZYGOTE[@]}"
    assert_options -XjdwpProvider:none
}

@test "setup opens an app to a debugger only if it is debuggable" {
    on_device setup "$PACKAGE" --shims shims
    run -0 start_app "$(property)"
    assert_options
    echo '    flags=[ DEBUGGABLE HAS_CODE ]' >"device/data/app/$PACKAGE/dump"
    on_device setup "$PACKAGE" --shims shims
    run -0 start_app "$(property)"
    assert_options "${JDWP[@]}"
}

@test "jniguard.conf may have a byte-order mark, CR line ends, comments, export and spaces" {
    local text
    for text in '\xef\xbb\xbfJNIGUARD_MODE=audit\r\nJNIGUARD_TRACE="/a b"\r\n' \
        'JNIGUARD_MODE=audit\rJNIGUARD_TRACE=/a\\ b' \
        "# it's mine\n\n\t export JNIGUARD_MODE=audit  # \xe2\x80\x9cwhy\xe2\x80\x9d\n \nJNIGUARD_TRACE = '/a b' \n" \
        "A=/a # caf\xe9\nJNIGUARD_MODE=audit JNIGUARD_TRACE=\"\$A b\"\n"; do
        run -0 with_settings "$text"
        assert_output "[argument]"$'\n'"$PWD/app/libjniguard.so"$'\nJNIGUARD_MODE=audit\nJNIGUARD_TRACE=/a b'
    done
}

@test "jniguard.conf may be UTF-16, and is refused where that cannot be converted" {
    cp "$JNIGUARD_SHIM" app/
    local order
    for order in LE BE; do
        printf '\xef\xbb\xbfJNIGUARD_TRACE=/łódź\r\n' | iconv -f UTF-8 -t "UTF-16$order" >app/jniguard.conf
        run -0 mksh app/wrap.sh ./app_process64
        assert_line JNIGUARD_TRACE=/łódź
    done
    printf '#!/bin/sh\nexit 127\n' >tools/iconv && chmod +x tools/iconv
    run -2 mksh app/wrap.sh ./app_process64
    assert_output --regexp 'is marked as UTF-16BE.*save it as UTF-8'
    run -2 with_settings 'A\0=\0b\0'
    assert_output --regexp 'has NUL bytes.*save it as UTF-8'
}

@test "a line of jniguard.conf that would be misread stops the app, and the log names it" {
    local line
    for line in 'set JNIGUARD_MODE=audit' "\$env:JNIGUARD_MODE='audit'" 'JNIGUARD_MODE: audit' JNIGUARD_MODE \
        'JNIGUARD_MODE= audit' 'JNIGUARD_MODE="audit' 'JNIGUARD_TRACE=/is true' 'export JNIGUARD_TRACE=/a b' \
        'JNIGUARD_MODE=“audit”' 'JNIGUARD_MODE=audit\xc2\xa0' 'JNIGUARD_TRACE=/caf\xe9' \
        jniguard_mode=audit; do
        rm -f device/log
        run -2 with_settings "# settings\r\n$line\r\n"
        assert_regex "$(cat device/log)" "^-p e -t jniguard $PWD/app/jniguard.conf:2: .*(JNIGUARD_|jniguard_mode)"
    done
    run -2 with_settings JNIGUARD_JDWP=no
    assert_output 'jniguard: JNIGUARD_JDWP is no; it takes 0 or 1'
}

@test "a jniguard.conf that is a shell script runs as one" {
    local text
    for text in 'if [ -f app/wrap.sh ]; then\r\n  JNIGUARD_MODE=audit\r\nfi\r\n' \
        'JNIGUARD_MODE=audit JNIGUARD_TRACE=/a\nunset JNIGUARD_TRACE\n' 'JNIGUARD_MODE=au\\\ndit\n'; do
        run -0 with_settings "$text"
        assert_output "[argument]"$'\n'"$PWD/app/libjniguard.so"$'\nJNIGUARD_MODE=audit'
    done
}

@test "setup wraps the app, pull fetches its trace, and remove leaves nothing" {
    echo '{"allow": []}' >"-my policy's.json"
    run -0 on_device setup "$PACKAGE" --shims shims --audit --policy "-my policy's.json"
    assert_equal "$(uniq device/am)" "force-stop $PACKAGE"
    run -0 mksh "$(property)" ./app_process32
    assert_line "$HOME_ON_DEVICE/lib/libjniguard.so"
    assert_line JNIGUARD_MODE=audit

    cc -shared -o libone.so -x c /dev/null
    cc -I"$ROOT/include" -D_GNU_SOURCE -pthread -o host64 "$ROOT/tests/fixtures/host.c" -ldl
    mksh "$(property)" ./host64 open ./libone.so
    on_device pull "$PACKAGE" 'my trace'
    assert_equal "$(on_device pull "$PACKAGE")" "$(cat 'my trace')"
    run -1 "$JNIGUARD" report --check 'my trace'
    assert_output --partial "$PWD/libone.so"

    run -0 on_device remove "$PACKAGE"
    assert_equal "$(property)$(find device/data -name '*jniguard*')" ''
}

@test "a second setup drops the old policy, and --logcat sends the trace to logcat" {
    on_device setup "$PACKAGE" --shims shims --policy "$ROOT/policy/examples/android.json"
    run -0 on_device setup "$PACKAGE" --shims shims --logcat
    run -0 mksh "$(property)" ./app_process64
    assert_line JNIGUARD_TRACE=logcat
    refute_output --partial JNIGUARD_POLICY
    run -1 on_device pull "$PACKAGE"
    assert_output --partial 'adb logcat -s jniguard'
}

@test "a long package name still fits the property, and another tool's wrapper stays" {
    local long value
    long=com.example.$(printf 'x%.0s' {1..70})
    install_app "$long"
    on_device setup "$long" --shims shims
    value=$(property "$long") && value=${value#"$DEVICE"}
    assert [ "${#value}" -le 91 ]
    echo logwrapper >"device/properties/wrap.$PACKAGE"
    run -0 on_device remove "$PACKAGE"
    assert_equal "$(property)" logwrapper
}

@test "every file and directory is labelled apk_data_file, where any app's domain can reach it" {
    run -0 on_device setup "$PACKAGE" --shims shims --policy "$ROOT/policy/examples/android.json"
    refute_output --partial setenforce
    assert_equal "$(property)" "$HOME_ON_DEVICE/wrap.sh"
    assert_equal "$(awk '{ label[$2] = $1 } END { for (path in label) print label[path], path }' device/labels | sort)" \
        "$(find "$HOME_ON_DEVICE" -printf 'u:object_r:apk_data_file:s0 %p\n' | sort)"
    assert_equal "$(find device/data/local/tmp -mindepth 1)" ''
}

@test "files that cannot be labelled leave the app unwrapped, unless SELinux is off" {
    on_device setup "$PACKAGE" --shims shims
    touch device/broken/chcon
    run -1 on_device setup "$PACKAGE" --shims shims
    assert_output --partial 'chcon cannot label'
    assert_equal "$(wrapped)" ''
    SELINUX=Disabled on_device setup "$PACKAGE" --shims shims
    assert_equal "$(wrapped)" "$PACKAGE"
}

@test "an invalid policy is refused with its cause, and the device stays as it was" {
    on_device setup "$PACKAGE" --shims shims
    echo record >"device/data/data/$PACKAGE/jniguard.jsonl"
    echo '{"allow": [], "dney": []}' >bad.json
    local before layout
    before=$(device_state)
    for layout in 'tree/scripts/android tree/build/jniguard' 'usr/share/jniguard/android usr/bin/jniguard' \
        'some/where/else/again tools/jniguard'; do
        copy_scripts "${layout% *}" "${layout#* }"
        run -2 on_device setup "$PACKAGE" --shims shims --policy bad.json
        assert_output --partial 'bad.json:1:15: unknown key "dney"; did you mean "deny"?'
        assert_equal "$(device_state)" "$before"
    done
}

@test "a policy is checked with the device's variables, and may name paths that the host lacks" {
    copy_scripts tree/scripts/android tree/build/jniguard
    printf 'on early-init\n    export ANDROID_DATA /data\n' >device/init.environ.rc
    echo "{\"allow\": [\"\${ANDROID_DATA}/app/*/$PACKAGE-*\", \"/no/such/place\"]}" >good.json
    run -0 on_device setup "$PACKAGE" --shims shims --policy good.json
    refute_output --partial 'not checked'
    echo "{\"allow\": [\"\${APP_HOME}/lib\"]}" >host.json
    APP_HOME=/opt run -2 on_device setup "$PACKAGE" --shims shims --policy host.json
    assert_output --partial APP_HOME
}

@test "without the jniguard command a policy is pushed, with a warning that it is unchecked" {
    ! command -v jniguard >/dev/null || skip "jniguard is installed on PATH"
    copy_scripts tree/scripts/android
    run -0 on_device setup "$PACKAGE" --shims shims --policy "$ROOT/policy/examples/android.json"
    assert_output --partial "android.json is not checked, as there is no jniguard command; run 'make'"
    assert [ -s "$HOME_ON_DEVICE/jniguard.json" ]
}

@test "setup wraps the processes in every manifest, and names those that it does not wrap" {
    add_manifest "$PACKAGE" base && add_manifest "$PACKAGE" split
    install_app "$PACKAGE.pro"
    run -0 on_device setup "$PACKAGE" --shims shims
    assert_equal "$(wrapped)" "$PACKAGE $PACKAGE:camera $PACKAGE:main $PACKAGE:remote com.vendor.push"
    assert_line --partial '.Decoder runs in an isolated process'
    assert_line --partial 'a resource names the process of .Files; give that name with --process'
    assert_line --partial "$PACKAGE.pro is not wrapped: that name is another package's"
    assert_line --partial "$PACKAGE:a?b is not wrapped: no property can have that name"
    refute_output --partial 'cannot read the manifest'
}

@test "pull gives the records of all processes" {
    add_manifest "$PACKAGE" base
    on_device setup "$PACKAGE" --shims shims
    cc -shared -o libone.so -x c /dev/null
    cc -I"$ROOT/include" -D_GNU_SOURCE -pthread -o host64 "$ROOT/tests/fixtures/host.c" -ldl
    local name
    for name in "$PACKAGE" "$PACKAGE:remote" com.vendor.push; do
        mksh "$(property "$name")" ./host64 open ./libone.so
    done
    on_device pull "$PACKAGE" trace
    run -0 "$JNIGUARD" report trace
    assert_output --partial 'from 3 processes'
}

@test "another app's process of the same global name runs without jniguard" {
    on_device setup "$PACKAGE" --shims shims --process com.vendor.push
    run -0 start_app "$(property com.vendor.push)"
    assert_line "$HOME_ON_DEVICE/lib64/libjniguard.so"
    # One app does not see another's data directory.
    rm -r device/data/user
    run -0 start_app "$(property com.vendor.push)"
    assert_output "$(printf '[%s]' "${FROM_ZYGOTE[@]}")"
    assert_regex "$(cat device/log)" "does not own $PACKAGE"
}

@test "--process wraps the processes of an unreadable manifest, until the next setup" {
    add_manifest "$PACKAGE" base
    touch device/broken/unzip
    run -0 on_device setup "$PACKAGE" --shims shims --process :one --process "$PACKAGE:two" --process "$PACKAGE"
    assert_line --regexp 'cannot read the manifest of .*/base.apk.*--process'
    assert_equal "$(wrapped)" "$PACKAGE $PACKAGE:one $PACKAGE:two"
    on_device setup "$PACKAGE" --shims shims
    assert_equal "$(wrapped)" "$PACKAGE"
    local name
    for name in '' : 'a b' a..b :sandbox:com.example.Decoder; do
        run -2 on_device setup "$PACKAGE" --shims shims --process "$name"
        assert_output --partial 'is no process that can be wrapped'
    done
}

@test "a manifest that is cut off is reported" {
    add_manifest "$PACKAGE" base
    truncate -s -200 AndroidManifest.xml && zip -q "device/data/app/$PACKAGE/base.apk" AndroidManifest.xml
    run -0 on_device setup "$PACKAGE" --shims shims
    assert_output --partial 'cannot read the manifest'
}

@test "remove undoes every process, and spares a package with the same prefix and another tool's wrapper" {
    add_manifest "$PACKAGE" base
    install_app "$PACKAGE.pro"
    echo logwrapper >"device/properties/wrap.$PACKAGE:taken"
    on_device setup "$PACKAGE.pro" --shims shims --process :remote
    run -0 on_device setup "$PACKAGE" --shims shims --process :extra --process :taken
    assert_line --partial "wrap.$PACKAGE:taken is already 'logwrapper'"
    rm -r "device/data/app/$PACKAGE"
    on_device remove "$PACKAGE"
    assert_equal "$(wrapped)" "$PACKAGE.pro $PACKAGE.pro:remote $PACKAGE:taken"
    assert_equal "$(ls device/data/local/jniguard)" "$PACKAGE.pro"
}

@test "remove also undoes a setup in /data/local/tmp" {
    install -D app/wrap.sh "device/data/local/tmp/jniguard/$PACKAGE/wrap.sh"
    echo "$DEVICE/data/local/tmp/jniguard/$PACKAGE/wrap.sh" >"device/properties/wrap.$PACKAGE"
    on_device remove "$PACKAGE"
    assert_equal "$(wrapped)$(find device/data/local -type f)" ''
}

@test "before Android 8 a process with a colon is named as unwrapped" {
    api_level 25
    run -0 on_device setup "$PACKAGE" --shims shims --process :remote
    assert_line --regexp "$PACKAGE:remote is not wrapped: .*no colon"
    assert_equal "$(wrapped)" "$PACKAGE"
}

@test "an app that a wrapper would keep from starting is refused, and the device stays as it was" {
    on_device setup "$PACKAGE" --shims shims
    local before
    echo '    primaryCpuAbi=armeabi-v7a' >"device/data/app/$PACKAGE/dump"
    rm -r shims/armeabi-v7a
    before=$(device_state)
    run -1 on_device setup "$PACKAGE" --shims shims
    assert_output --partial 'runs as armeabi-v7a, and there is no shims/armeabi-v7a/libjniguard.so'
    assert_equal "$(device_state)" "$before"
    echo '    User 0: installed=true enabled=0 instant=true virtual=false' >"device/data/app/$PACKAGE/dump"
    run -1 on_device setup "$PACKAGE" --shims shims
    assert_output --partial 'is an instant app'
}

@test "setup says when Android may ignore the property, and what it replaced" {
    run -0 on_device setup "$PACKAGE" --shims shims
    refute_output --regexp 'Android 12|of its own|replaced'
    api_level 31
    echo '    flags=[ DEBUGGABLE HAS_CODE ]' >"device/data/app/$PACKAGE/dump"
    install -D app/wrap.sh "device/data/app/$PACKAGE/lib/arm64/wrap.sh"
    echo logwrapper >"device/properties/wrap.$PACKAGE"
    run -0 on_device setup "$PACKAGE" --shims shims
    assert_output --partial 'setprop dalvik.vm.force-java-zygote-fork-loop true'
    assert_output --partial 'has a wrap.sh of its own'
    assert_output --partial "was 'logwrapper', and is replaced"
    echo true >device/properties/dalvik.vm.force-java-zygote-fork-loop
    run -0 on_device setup "$PACKAGE" --shims shims
    refute_output --partial 'Android 12'
}

@test "a bad package name, a missing app, shim, policy or device, and lack of root each get a message" {
    local name
    for name in 'a;reboot' '../x' a..b '' 'a b'; do
        run -2 on_device remove "$name"
        assert_output --partial 'is not the name of a package'
    done
    run -1 on_device setup com.example.other --shims shims
    assert_output --partial 'is not installed'
    run -1 on_device setup "$PACKAGE" --shims app
    assert_output --partial "run 'make android'"
    run -2 on_device setup "$PACKAGE" --policy absent.json
    assert_output --partial 'absent.json does not exist'
    DEVICE='' run -1 on_device pull "$PACKAGE"
    assert_output --partial 'no device answers'
    touch device/locked
    run -1 on_device setup "$PACKAGE" --shims shims
    assert_output --partial "run 'adb root' first"
}

@test "make android says what to install" {
    unset MAKEFLAGS NDK SYSROOT CJSON_SRC ANDROID_NDK_HOME ANDROID_NDK_ROOT
    run -2 make -s -C "$ROOT" android BUILD="$PWD/build"
    assert_output --regexp 'no NDK is named; install one .* NDK=DIR, or set SYSROOT=DIR'
    refute_output --partial CJSON_SRC
    run -2 make -s -C "$ROOT" android BUILD="$PWD/build" NDK="$PWD/app" ABIS=arm64
    assert_output --partial "$PWD/app has no Android headers"
    assert_output --partial 'arm64 is no ABI'
}
