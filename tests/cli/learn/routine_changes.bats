#!/usr/bin/env bats
# A policy that is learned from a real run still works after routine changes, such as an upgrade.
load ../../helpers/shim

setup_file() { build_host; }

# The name of bats's own directory may look random, which would pin every file to its digest.
setup() {
    WORK=$(realpath /tmp)/lasting-$$-$BATS_TEST_NUMBER POLICY=$WORK/policy.json
    mkdir "$WORK" && cd "$WORK" || return
}

teardown() { rm -rf "$WORK"; }

# learn [OPTION] STEP...
learn() {
    local option=()
    [[ $1 != --* ]] || { option=("$1") && shift; }
    jniguard_run "$HOST" "$@"
    "$JNIGUARD" learn "${option[@]}" "$JNIGUARD_LAST_TRACE" >"$POLICY"
}

admits() { jniguard_run --policy "$POLICY" "$HOST" "$@" && refute_output --partial jniguard: && assert_output --partial ': ok'; }
denies() { jniguard_run --policy "$POLICY" "$HOST" "$@" && assert_output --partial 'jniguard: denied'; }
rules() { jq -r '.allow[] | [.file // .dir, .name // empty, (.versions // empty | "versions"), (.sha256 // empty | "pinned")] | join(" ")' "$POLICY" | sed "s#$WORK/##"; }

# release FILE SONAME: builds lib/FILE, and links lib/SONAME to it.
release() {
    build_library "lib/$1" "-Wl,-soname,$2"
    ln -sf "$1" "lib/$2"
}

@test "a new minor version under the same SONAME is admitted, and no other file" {
    release libv.so.1.0.0 libv.so.1
    learn open lib/libv.so.1
    release libv.so.1.2.3 libv.so.1
    admits open lib/libv.so.1
    local name
    for name in libv.so.2.0.0 libv.so.10.0 libvx.so.1.0 libv.so.1.other.so libother.so; do
        release "$name" libv.so.1
        denies open lib/libv.so.1
    done
}

@test "the rule follows the SONAME, wherever the file name has the version" {
    release liba-0.3.21.so liba.so.0
    release libb.so.1.0.4 libb.so.1.0
    release libc1.so.5.2 libc1.so
    build_library lib/libd.so.1.1 -Wl,-soname,libd.so.1.1
    build_library lib/libe-1.2.so
    release libf-1.2.3.so libf-1.so
    learn open lib/liba.so.0 open lib/libb.so.1.0 open lib/libc1.so open lib/libd.so.1.1 open lib/libe-1.2.so \
        open lib/libf-1.so
    assert_equal "$(rules | xargs -d '\n')" \
        'lib/liba-0.3.21.so lib/liba.so.0 lib/libb.so.1.0 versions lib/libc1.so.5 versions lib/libd.so.1.1 lib/libe-1.2.so lib/libf-1.2.3.so lib/libf-1.so'
    release liba-0.3.22.so liba.so.0
    admits open lib/liba.so.0
}

# deploy RELEASE: builds a library and its dependency, and points the link "current" at them.
deploy() {
    build_library "releases/$1/deps/libdep.so" "-DIN_CONSTRUCTOR=SAY(\"$1\")"
    build_library "releases/$1/lib/libtop.so" "-Lreleases/$1/deps" -ldep "-Wl,-rpath,$WORK/releases/$1/deps"
    ln -sfn "releases/$1" current
}

@test "a new release behind a link is admitted with its dependencies, and no other release" {
    deploy 20240501120000
    learn load web "$WORK/current/lib/libtop.so"
    assert_equal "$(rules)" $'current/deps/libdep.so\ncurrent/lib/libtop.so'
    deploy 20240602130000
    admits load web "$WORK/current/lib/libtop.so"
    denies load web "$WORK/releases/20240501120000/lib/libtop.so"
    build_library current/lib/libstranger.so
    denies load web "$WORK/current/lib/libstranger.so"
}

@test "a rule names the link that led to the file, or that was the working directory" {
    deploy v1
    mkdir bin && ln -s ../releases/v1/deps/libdep.so bin/libdep.so
    learn open bin/libdep.so
    assert_equal "$(rules)" bin/libdep.so
    admits open bin/libdep.so
    ln -s ../current/lib/libtop.so bin/libtop.so
    learn open bin/libtop.so
    assert_equal "$(rules)" $'bin/libtop.so\ncurrent/deps/libdep.so'
    cd current
    learn open "$WORK/releases/v1/lib/libtop.so"
    assert_equal "$(rules)" $'current/deps/libdep.so\ncurrent/lib/libtop.so'
}

@test "a system library that was first loaded as a dependency may also be loaded directly" {
    build_library lib/libtop.so -l:libresolv.so.2
    learn open lib/libtop.so begin web end open libresolv.so.2 open libc.so.6
    assert_equal "$(jq -r '.allow[].file | split("/") | last' "$POLICY" | cut -d. -f1 | cut -d- -f1 | sort | xargs)" 'libresolv libtop'
    admits open libresolv.so.2 open lib/libtop.so
}

@test "--exact names only the files that were loaded" {
    release libv.so.1.0.0 libv.so.1
    ln -s lib current
    build_library lib/libtop.so -l:libresolv.so.2
    learn --exact open current/libv.so.1 open lib/libtop.so open libresolv.so.2
    assert_equal "$(rules)" $'lib/libtop.so\nlib/libv.so.1.0.0'
    run -2 "$JNIGUARD" learn --exact --dirs /dev/null
}

@test "--dirs gives one rule for each directory, except for shared and temporary directories" {
    build_library lib/liba.so && build_library lib/libb.so && build_library jni123456789012/libt.so
    learn --dirs open lib/liba.so open lib/libb.so open jni123456789012/libt.so
    assert_equal "$(rules)" $'jni* pinned\nlib'
    build_library lib/libnew.so
    admits open lib/libnew.so
    run -0 "$JNIGUARD" learn --dirs <<<'{"v":1,"pid":1,"event":"load","needs_rule":[{"path":"/tmp/a.so"},{"path":"/b.so"}]}'
    assert_equal "$(jq -c '[.allow[].file]' <<<"$output")" '["/b.so","/tmp/a.so"]'
}

@test "--dirs does not allow all of a shared directory that is reached through a link" {
    run -0 "$JNIGUARD" learn --dirs <<<'{"v":1,"pid":1,"event":"load","needs_rule":[{"path":"/tmp/a.so","link":"/app/scratch","link_target":"/tmp"}]}'
    assert_equal "$(jq -c .allow <<<"$output")" '[{"file":"/app/scratch/a.so"}]'
}

@test "a version in a temporary directory stays pinned, unless it is installed there with its link" {
    mkdir tmp.a1B2c3D4e5 && cd tmp.a1B2c3D4e5
    release libv.so.1.2 libv.so.1
    learn open lib/libv.so.1.2
    assert_equal "$(rules)" 'tmp.*/lib libv.so.1.2 pinned'
    learn open lib/libv.so.1
    release libv.so.1.3 libv.so.1
    admits open lib/libv.so.1
}

@test "the trace of a JVM gives a policy for JVMs, with no rule for its wrappers" {
    build_library lib/libmodule.so && build_library lib/libapp.so
    build_library vm/libjvm.so -Wl,-soname,libjvm.so
    build_library lib/libearly.so
    jniguard_run "$HOST" open lib/libmodule.so
    local wrapper=$JNIGUARD_LAST_TRACE
    jniguard_run "$HOST" open lib/libearly.so open vm/libjvm.so open lib/libapp.so
    "$JNIGUARD" learn "$wrapper" "$JNIGUARD_LAST_TRACE" >"$POLICY"
    assert_equal "$(jq -r .processes "$POLICY") $(rules)" $'jvm lib/libapp.so\nlib/libearly.so'
    admits open lib/libearly.so open vm/libjvm.so open lib/libapp.so
    run -0 "$JNIGUARD" report --check "$JNIGUARD_LAST_TRACE"
    learn load web lib/libapp.so
    assert_equal "$(jq -r .processes "$POLICY")" null
}

@test "a directory with a decomposed accent gives a policy that stays valid when the directory is gone" {
    local directory=$'cafe\xcc\x81'
    build_library "$directory/liba.so"
    learn open "$directory/liba.so"
    mv "$directory" away
    run -0 "$JNIGUARD" check --policy "$POLICY"
    mv away "$directory"
    admits open "$directory/liba.so"
}

@test "too many rules give an error and no policy" {
    seq 50001 | sed 's#.*#{"v":1,"pid":1,"event":"load","needs_rule":[{"path":"/x/a&.so"}]}#' >trace
    run -2 --separate-stderr "$JNIGUARD" learn trace
    assert_output ''
    run -0 "$JNIGUARD" learn --dirs trace
}

@test "a file of O_TMPFILE is pinned, whatever its number" {
    build_library libone.so
    local script='import ctypes, os
fd = os.open(".", os.O_TMPFILE | os.O_RDWR); os.write(fd, open("libone.so", "rb").read()); ctypes.CDLL(f"/proc/self/fd/{fd}")'
    python3 -c "$script" || skip 'this file system has no O_TMPFILE'
    jniguard_run python3 -c "$script"
    "$JNIGUARD" learn "$JNIGUARD_LAST_TRACE" >"$POLICY"
    assert_equal "$(rules | grep '#')" "$WORK #* pinned"
}

@test "a memfd is pinned by its digest, as its denial advises" {
    build_library libone.so
    local script='import ctypes, os
fd = os.memfd_create("one"); os.write(fd, open("libone.so", "rb").read()); ctypes.CDLL(f"/proc/self/fd/{fd}")'
    jniguard_run python3 -c "$script"
    "$JNIGUARD" learn "$JNIGUARD_LAST_TRACE" >learned.json
    assert_equal "$(jq -c '.allow[] | select(.name == "memfd:one") | .sha256' learned.json)" "[\"$(sha256sum <libone.so | cut -d' ' -f1)\"]"
    jq '.allow |= map(select(.name != "memfd:one"))' learned.json >"$POLICY"
    jniguard_run --policy "$POLICY" python3 -c "$script"
    refute_line --partial constructor
    [[ $output =~ add\ (\{[^}]*\}) ]]
    jq ".allow += [${BASH_REMATCH[1]}]" "$POLICY" >mended.json
    jniguard_run --policy mended.json python3 -c "$script"
    assert_line --partial constructor
}

@test "what a parent loaded gets a rule if its forked child starts the VM" {
    build_library lib/libearly.so && build_library vm/libjvm.so -Wl,-soname,libjvm.so
    learn open lib/libearly.so fork 'open vm/libjvm.so'
    assert_equal "$(rules)" lib/libearly.so
}

@test "learn warns when its policy would refuse a library that any user could change" {
    build_library lib/liba.so && chmod 777 lib
    jniguard_run "$HOST" open lib/liba.so
    rm -r lib
    run -0 --separate-stderr "$JNIGUARD" learn "$JNIGUARD_LAST_TRACE"
    assert_regex "${stderr?}" "anyone can write to $WORK/lib, so this policy would refuse .*\"other_writers\": \"warn\""
}

@test "a name that is not UTF-8 is pinned, since its rule needs a star" {
    build_library lib/liba.so && cp lib/liba.so $'lib/lib\xff.so' && build_library lib/libb.so
    learn open $'lib/lib\xff.so'
    assert_equal "$(rules)" 'lib lib*.so pinned'
    denies open lib/libb.so
}
