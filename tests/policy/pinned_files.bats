#!/usr/bin/env bats
# Tests each way of changing a file between the check of its digest and its load.
# bats file_tags=portable,quick
load ../helpers/shim

setup_file() {
    build_host
    export INTERPOSER=$BATS_FILE_TMPDIR/dlopen_interposer.so
    build_shared "$INTERPOSER" dlopen_interposer.c
}

# good.so and evil.so have the same size. lib/libx.so is the copy of good.so that is loaded.
setup() {
    enter_work_directory
    build_library ./libgood.so && mv libgood.so good.so
    build_library ./libevil.so && mv libevil.so evil.so
    assert_equal "$(stat -c %s good.so)" "$(stat -c %s evil.so)"
    mkdir lib
    pin good.so
}

pin() {
    cp "$1" lib/libx.so
    write_policy "{\"allow\": [\"free\", {\"dir\": \"lib\", \"sha256\": \"$(sha256sum <"$1" | cut -c1-64)\"}]${2:-}}"
}

# meddle STEPS-BEFORE STEPS-AFTER [HOST-STEP]...: changes files just before and after the real dlopen.
meddle() {
    local steps=("${@:3}")
    ((${#steps[@]})) || steps=(load web "$WORK/lib/libx.so")
    jniguard_run --policy "$POLICY" "LD_PRELOAD=$JNIGUARD_SHIM:$INTERPOSER" "BEFORE=$1" "AFTER=$2" \
        "$HOST" "${steps[@]}"
}

assert_caught() {
    assert_success
    refute_line --regexp '^onload '
    assert_line --regexp '^web: jniguard: denied .* not the file that was checked'
    jniguard_assert_warning unchecked_file
}

@test "a file that is deleted, written anew and deleted again is caught, though inode numbers recur" {
    meddle 'delete lib/libx.so copy evil.so lib/libx.so' 'delete lib/libx.so'
    assert_caught
}

@test "a file that is moved aside for another and moved back is caught" {
    meddle 'rename lib/libx.so aside rename evil.so lib/libx.so' 'rename aside lib/libx.so'
    assert_caught
}

@test "a directory that is moved aside for another and moved back is caught" {
    install -D evil.so fake/libx.so
    meddle 'rename lib aside rename fake lib' 'rename lib fake rename aside lib'
    assert_caught
}

@test "a file that is rewritten in place is caught, whatever its times say and wherever it goes" {
    local after
    for after in '' 'delete lib/libx.so' 'rename lib/libx.so aside' 'touch lib/libx.so'; do
        pin good.so
        meddle 'forge evil.so lib/libx.so' "$after"
        assert_caught
    done
}

@test "a file that is rewritten through a mapping, which changes no timestamp, is caught" {
    meddle 'poke evil.so lib/libx.so' ''
    assert_caught
}

@test "a file that is rewritten and then restored is caught" {
    meddle 'write evil.so lib/libx.so' 'pause - write good.so lib/libx.so'
    assert_caught
}

@test "a file that is only touched, linked, moved, deleted or given another mode loads" {
    local after
    for after in 'touch lib/libx.so' 'chmod lib/libx.so' 'link lib/libx.so other' \
        'rename lib/libx.so aside' 'delete lib/libx.so' 'rename evil.so lib/libx.so'; do
        rm -f lib/libx.so && pin good.so
        meddle 'chmod lib/libx.so touch lib/libx.so' "$after"
        assert_line 'onload good'
        jniguard_refute_warning
    done
}

@test "a file that is replaced by a copy of itself loads, unless the copy was written after the linker mapped it" {
    cp good.so copy.so && touch -ad '1 hour ago' copy.so && cat copy.so >/dev/null
    (($(stat -c '%X >= %Y' copy.so))) ||
        skip "this file system does not note when a file is read"
    meddle 'rename copy.so lib/libx.so' ''
    assert_line 'onload good'
    jniguard_refute_warning
    meddle 'rename evil.so lib/libx.so' 'pause - write good.so lib/libx.so'
    assert_caught
}

@test "a write between the load and JNI_OnLoad stops JNI_OnLoad, and a write during JNI_OnLoad is reported" {
    meddle '' '' begin web open "$WORK/lib/libx.so" append lib/libx.so onload end
    assert_line 'onload: JNI_OnLoad failed'
    refute_line 'onload good'
    assert_message libx.so 'was rewritten in place after it was loaded' 'was not run'

    build_library ./libwriter.so '-DIN_ONLOAD=host_steps("append lib/libx.so")'
    pin libwriter.so
    meddle '' ''
    assert_line 'web: ok'
    assert_message libx.so 'JNI_OnLoad may have run the new code'
}

@test "a pinned dependency that is replaced is caught too" {
    build_library free/libtop.so -Llib -lx "-Wl,-rpath,$WORK/lib"
    meddle 'delete lib/libx.so copy evil.so lib/libx.so' 'delete lib/libx.so' load web "$WORK/free/libtop.so"
    assert_caught
}

@test "a wrong file that stays mapped is not accepted at the next try" {
    build_library ./libevil.so -Wl,-z,nodelete
    build_library free/libtop.so -Llib -lx "-Wl,-rpath,$WORK/lib" -Wl,-z,nodelete
    local asked
    for asked in lib/libx.so free/libtop.so; do
        cp libevil.so evil.so
        meddle 'rename lib/libx.so aside rename evil.so lib/libx.so' 'rename aside lib/libx.so' \
            load web "$WORK/$asked" load web "$WORK/$asked"
        assert_line 'constructor evil'
        refute_line 'onload evil'
        refute_line 'onload top'
    done
}

@test "on an unknown VM the digest is checked against the mapped file, not the file that later has its name" {
    pin good.so ', "scope": "jni"'
    meddle 'rename lib/libx.so aside rename evil.so lib/libx.so' 'rename aside lib/libx.so' \
        open "$WORK/lib/libx.so" onload
    assert_line 'onload: JNI_OnLoad failed'
    refute_line 'onload evil'
}

@test "a pinned library may close every descriptor in its constructor" {
    build_library ./libcloser.so '-DIN_CONSTRUCTOR=host_steps("reuse-descriptors data")' \
        '-DIN_ONLOAD=for (int fd = 3; fd < 16; fd++) if (write(fd, "", 0) != 0) abort()'
    pin libcloser.so
    jniguard_run --policy "$POLICY" "$HOST" load web "$WORK/lib/libx.so"
    assert_line 'web: ok'
}

@test "without /proc a pinned file loads, and one that is moved aside and back is caught" {
    [[ ${TEST_TARGET:-native} == native ]] || skip "the emulator, or the C library, needs /proc"
    unshare -rm true || skip "this machine does not allow a private mount namespace"
    # shellcheck disable=SC2317 # jniguard_run calls it
    jniguard_exec() { unshare -rm sh -c 'mount -t tmpfs none /proc && exec env "$@"' sh "$@"; }
    meddle '' ''
    assert_line 'onload good'
    meddle 'pause - rename lib/libx.so aside rename evil.so lib/libx.so' 'rename aside lib/libx.so'
    assert_caught
}
