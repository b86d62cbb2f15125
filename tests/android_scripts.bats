#!/usr/bin/env bats
# The Android scripts, under mksh against a stand-in adb; and `make android` without its tools.
load common

PACKAGE=com.example.app
ODD=('two words' '' '*' "it's \"\$HOME\"" $'line\nbreak' '-n' "back\\slash")

setup() {
    command -v mksh >/dev/null || skip "needs mksh"
    cd "$(realpath "$BATS_TEST_TMPDIR")" || return
    mkdir -p app tools shims/{arm64-v8a,armeabi-v7a} device/{properties,data/local/tmp,data/data/$PACKAGE}
    cp "$ROOT"/scripts/android/{wrap.sh,app_process} app/
    cp "$ROOT/tests/fixtures/android/adb" tools/
    cp "$JNIGUARD_SHIM" shims/arm64-v8a/
    cp "$JNIGUARD_SHIM" shims/armeabi-v7a/
    export DEVICE=$PWD/device PATH=$PWD/tools:$PATH
    echo arm64-v8a >device/properties/ro.product.cpu.abilist64
    echo armeabi-v7a,armeabi >device/properties/ro.product.cpu.abilist32
    HOME_ON_DEVICE=$DEVICE/data/local/tmp/jniguard/$PACKAGE
    cat >app_process64 <<'EOF'
#!/bin/sh
printf '[%s]' "$@"
printf '\n%s\n' "$LD_PRELOAD"
env | grep '^JNIGUARD_\(POLICY\|MODE\|TRACE\|FORMAT\)' | sort
EOF
    chmod +x app_process64
    cp app_process64 app_process32
}

on_device() { mksh "$ROOT/scripts/android/jniguard-adb" "$@"; }
property() { cat "device/properties/wrap.${1:-$PACKAGE}"; }

@test "wrap.sh keeps odd arguments whole, and becomes the program" {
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

@test "no helper of wrap.sh sees LD_PRELOAD, and the shim has the program's width" {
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

@test "setup wraps the app, pull fetches its trace, and remove leaves nothing" {
    echo '{"allow": []}' >"-my policy's.json"
    run -0 on_device setup "$PACKAGE" --shims shims --audit --policy "-my policy's.json"
    assert_equal "$(cat device/am)" "force-stop $PACKAGE"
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
    assert_equal "$(property)$(find device/data -type f)" ''
}

@test "setup again forgets the old policy, and --logcat sends the trace there" {
    on_device setup "$PACKAGE" --shims shims --policy "$ROOT/policy/examples/android.json"
    SELINUX=Enforcing run -0 on_device setup "$PACKAGE" --shims shims --logcat
    assert_output --partial 'SELinux is enforcing'
    run -0 mksh "$(property)" ./app_process64
    assert_line JNIGUARD_TRACE=logcat
    refute_output --partial JNIGUARD_POLICY
    run -1 on_device pull "$PACKAGE"
    assert_output --partial 'adb logcat -s jniguard'
}

@test "a long package name still fits the property, and another tool's wrapper stays" {
    local long value
    long=com.example.$(printf 'x%.0s' {1..70})
    mkdir "device/data/data/$long"
    on_device setup "$long" --shims shims
    value=$(property "$long") && value=${value#"$DEVICE"}
    assert [ "${#value}" -le 91 ]
    echo logwrapper >"device/properties/wrap.$PACKAGE"
    run -0 on_device remove "$PACKAGE"
    assert_equal "$(property)" logwrapper
}

@test "each thing that can be wrong is named" {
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
    assert_output --partial 'set CJSON_SRC=DIR'
    run -2 make -s -C "$ROOT" android BUILD="$PWD/build" NDK="$PWD/app" ABIS=arm64
    assert_output --partial "$PWD/app has no Android headers"
    assert_output --partial 'arm64 is no ABI'
}
