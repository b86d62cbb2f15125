#!/usr/bin/env bats
# Tests files that another user could change: the writable_directory warning, and the values of "other_writers".
load ../helpers/shim

setup_file() { build_host; }

setup() {
    umask 022
    enter_work_directory
    LIB=$WORK/app/lib/libone.so
    build_library "$LIB"
}

needs_other_user() { chown nobody "$1" 2>/dev/null || skip "only root can give a file away"; }
give() { needs_other_user "$1" && chown -hR nobody "$1"; }

# load_with warn|deny [PATH]
load_with() {
    write_policy "{\"allow\": [\"/\"], \"other_writers\": \"$1\"}"
    jniguard_run --policy "$POLICY" "$HOST" load web "${2:-$LIB}"
}

assert_refused_for() {
    assert_output --regexp "^web: jniguard: denied .*$1, and \"other_writers\" in $POLICY is \"deny\"; fix: let only root"
    assert_trace '*' 'select(.result == "denied") | .rule' other_writers
}

@test "deny admits a private directory, also below a sticky one that anyone can write to" {
    chmod 1777 app app/lib
    load_with deny
    assert_line 'web: ok'
}

@test "deny refuses a file that others can write to, or any directory above it" {
    local place
    for place in "$LIB" "$WORK/app/lib" "$WORK/app"; do
        chmod o+w "$place"
        load_with deny
        assert_refused_for "anyone can write to $place"
        chmod o-w,g+w "$place"
        load_with deny
        assert_refused_for "group $(id -g) can write to $place"
        chmod g-w "$place"
    done
}

@test "deny refuses what another user owns, whatever its mode" {
    local place
    for place in "$LIB" "$WORK/app"; do
        needs_other_user "$place"
        chmod a-w "$place"
        load_with deny
        assert_refused_for "$place belongs to user $(id -u nobody)"
        chown "$EUID" "$place"
    done
}

@test "deny follows each link on the way, and refuses one that another user could switch" {
    mkdir -m 777 open
    ln -s ../app/lib open/door
    ln -s open/door front
    ln -s "$WORK/app/../app/lib" back
    load_with deny "$WORK/front/libone.so"
    assert_refused_for "anyone can write to $WORK/open"
    load_with deny back/libone.so
    assert_line 'web: ok'
    chmod 1777 open
    load_with deny "$WORK/front/libone.so"
    assert_line 'web: ok'
    chown -h nobody open/door 2>/dev/null || skip "only root can give a file away"
    load_with deny "$WORK/front/libone.so"
    assert_refused_for "$WORK/open/door belongs to user $(id -u nobody)"
}

@test "deny covers dependencies, pinned files and plain loads, and audit only records it" {
    build_library shared/libdep.so
    build_library "$LIB" -Lshared -ldep "-Wl,-rpath,$WORK/shared"
    chmod 777 shared
    write_policy "{\"other_writers\": \"deny\",
        \"allow\": [\"app\", {\"sha256\": \"$(sha256sum <shared/libdep.so | cut -c1-64)\"}]}"
    jniguard_run --policy "$POLICY" "$HOST" open "$LIB"
    assert_output --regexp "^open: jniguard: denied .*libone.so needs libdep.so.*anyone can write to $WORK/shared,"
    jniguard_run --policy "$POLICY" --audit "$HOST" open "$LIB"
    assert_trace libone.so 'select(.event == "load") | [.result, .would]' '["loaded","denied"]'
    run -1 "$JNIGUARD" check --policy "$POLICY" "$LIB"
    assert_output --partial "anyone can write to $WORK/shared"
}

@test "deny admits a deleted file that is reached through its descriptor" {
    exec 7<"$LIB"
    rm "$LIB"
    load_with deny /proc/self/fd/7
    assert_line 'web: ok'
}

@test "warn reports another user's subdirectory of a directory like /tmp, but not the user's own" {
    chmod 1777 app
    load_with warn
    jniguard_refute_warning
    give app/lib
    load_with warn
    assert_line 'web: ok'
    assert_message libone.so "$WORK/app/lib belongs to user $(id -u nobody), in a directory that anyone can write to"
}

@test "warn reports a world-writable file, a world-writable ancestor, and a dependency below one" {
    chmod o+w "$LIB"
    load_with warn
    assert_message libone.so "anyone can write to $LIB"
    build_library top/libtop.so -Lapp/lib -lone "-Wl,-rpath,$WORK/app/lib"
    chmod o-w "$LIB" && chmod 777 app
    load_with warn "$WORK/top/libtop.so"
    assert_message libone.so "anyone can write to $WORK/app,"
}

@test "warn is quiet about a deployment that a deploy account and its group own" {
    chmod -R g+w app
    give app
    load_with warn
    assert_line 'web: ok'
    jniguard_refute_warning
}

# second_load_after warn|deny STATEMENT [STEP]...: libone.so's JNI_OnLoad runs STATEMENT, then libtwo.so is loaded.
second_load_after() {
    build_library "$LIB" -include sys/stat.h "-DIN_ONLOAD=$2"
    build_library app/lib/libtwo.so
    write_policy "{\"allow\": [\"/\"], \"other_writers\": \"$1\"}"
    jniguard_run --policy "$POLICY" "$HOST" load web "$LIB" "${@:3}" load web "$WORK/app/lib/libtwo.so"
    chmod -R o-w app
}

@test "warn sees at once when a safe directory, or the next file in it, becomes world-writable" {
    second_load_after warn 'chmod("app/lib", 0777)'
    assert_message libtwo.so "anyone can write to $WORK/app/lib,"
    second_load_after warn 'chmod("app/lib/libtwo.so", 0777)'
    assert_message libtwo.so "anyone can write to $WORK/app/lib/libtwo.so"
}

@test "warn and deny see at once when an ancestor directory becomes world-writable" {
    second_load_after warn 'chmod("app", 0777)'
    assert_message libtwo.so "anyone can write to $WORK/app,"
    second_load_after deny 'chmod("app", 0777)'
    assert_results libtwo.so denied
    build_library fake/libtwo.so
    second_load_after warn 'chmod("app", 0777)' rename app/lib old rename fake app/lib
    assert_message libtwo.so "anyone can write to $WORK/app,"
}

@test "warn follows a link that leads out of a safe directory, for a load and for a dependency" {
    build_library open/libdep.so && chmod 777 open
    ln -s "$WORK/open/libdep.so" app/lib/libdep.so
    build_library "$LIB" -Lopen -ldep "-Wl,-rpath,$WORK/app/lib"
    load_with warn
    assert_message libdep.so "anyone can write to $WORK/open,"
    build_library "$LIB"
    jniguard_run --policy "$POLICY" "$HOST" load web "$LIB" load web "$WORK/app/lib/libdep.so"
    assert_message libdep.so "anyone can write to $WORK/open,"
}

# by_default [PATH]: loads the file under a policy that has its digest and does not set other_writers.
by_default() {
    write_policy "{\"allow\": [{\"sha256\": \"$(digest "$LIB")\"}]}"
    jniguard_run --policy "$POLICY" "$HOST" open "${1:-$LIB}"
}

@test "by default a file that any user could change or replace is refused, digest or not" {
    local place
    for place in "$LIB" "$WORK/app/lib" "$WORK/app"; do
        chmod o+w "$place"
        by_default
        assert_output --regexp "^open: jniguard: denied .*anyone can write to $place, .*chmod o-w.*\"other_writers\": \"warn\""
        assert_trace libone.so .rule other_writers
        chmod o-w "$place"
    done
    mkdir -m 777 open && ln -s ../app/lib open/door
    by_default "$WORK/open/door/libone.so"
    assert_output --partial "anyone can write to $WORK/open,"
}

@test "by default a private file in a directory like /tmp loads, and another user's does not" {
    chmod 1777 app/lib
    by_default
    assert_line 'open: ok'
    give "$LIB"
    by_default
    assert_output --partial "$LIB belongs to user $(id -u nobody), in a directory that anyone can write to"
}

@test "by default a deploy account's and a group's files load" {
    chmod -R g+w app
    give app
    by_default
    assert_line 'open: ok'
}
