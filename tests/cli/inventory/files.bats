#!/usr/bin/env bats
# Tests which files `jniguard inventory` lists, what it says once they change, and their packages.
load ../../helpers/inventory
load ../../fixtures/cli/records

setup() {
    # The shim hashes a file whose path looks temporary, so these tests need a path that does not.
    WORK=$BUILD/inventory-test/$BATS_TEST_NUMBER
    rm -rf "$WORK" && mkdir -p "$WORK" && cd "$WORK" || return
    library_from lib/libdep.so 'int dep = 1;'
    library_from lib/libtop.so 'extern int dep; int Java_App_run(void) { return dep; }' -Llib -ldep "-Wl,-rpath,$WORK/lib"
}

teardown() { rm -rf "$WORK"; }

assert_without_digest() {
    assert_equal "$(jq -r '.needs_rule[]?.sha256 // empty' trace)" ''
    listed /libdep.so '.state, .sha256, .build_id'
    assert_output "$1"$'\nnull\nnull'
}

@test "a file that was replaced, patched or deleted never gets another file's digest" {
    open_library lib/libtop.so
    [[ -z $(jq -r '.sha256 // empty' trace) ]] || skip "the checkout's path looks temporary"
    listed /libdep.so '.state, .sha256'
    assert_output "unchanged"$'\n'"$(digest lib/libdep.so)"
    cp -p lib/libdep.so before
    overwrite lib/libdep.so 15 x
    assert_without_digest changed
    touch -r before lib/libdep.so
    assert_without_digest unverified
    rm lib/libdep.so
    assert_without_digest gone
    listed /libtop.so '.dependencies[]'
    assert_output --partial "$WORK/lib/libdep.so"
    run -0 "$JNIGUARD" inventory trace
    assert_line --partial '1 of them has no digest'
}

@test "a file that the shim hashed keeps that digest, and each release of a path has a line" {
    local old
    cp lib/libtop.so lib/libtop8217465093.so
    old=$(digest lib/libtop.so)
    open_library lib/libtop8217465093.so
    echo more >>lib/libtop8217465093.so
    listed /libtop '.state, .sha256'
    assert_output "changed"$'\n'"$old"
    open_library lib/libtop8217465093.so
    listed /libtop .sha256
    assert_equal "$(sort <<<"$output")" "$({ echo "$old" && digest lib/libtop8217465093.so; } | sort)"
}

@test "a deleted copy has no random part in its path, even if the shim did not hash it" {
    install -D lib/libtop.so 8217465093/libtop.so
    echo '{"allow": ["."]}' >policy.json
    JNIGUARD_POLICY=policy.json open_library 8217465093/libtop.so
    rm -r 8217465093
    listed /libtop '.path, .sha256'
    assert_output --regexp '/\*/libtop.so.null$'
}

@test "a file has one line, whether or not a policy had it hashed" {
    open_library lib/libtop.so
    echo "{\"allow\": [{\"sha256\": [\"$(digest lib/libtop.so)\", \"$(digest lib/libdep.so)\"]}]}" >policy.json
    JNIGUARD_POLICY=policy.json open_library lib/libtop.so
    assert_equal "$(jq -r 'select(.event == "load").result' trace)" $'loaded\nloaded'
    listed "$WORK/lib" .id
    assert_output "$WORK/lib/libdep.so"$'\n'"$WORK/lib/libtop.so"
}

@test "a library that failed or was denied is not listed, and one that crashed in its constructor is" {
    echo '{"allow": []}' >policy.json
    JNIGUARD_POLICY=policy.json open_library lib/libtop.so
    rm lib/libdep.so
    open_library lib/libtop.so
    library_from lib/libcrash.so 'void _exit(int); __attribute__((constructor)) void run(void) { _exit(3); }'
    open_library lib/libcrash.so
    listed /lib/lib .path
    assert_equal "$(grep -F "$WORK" <<<"$output")" "$WORK/lib/libcrash.so"
}

@test "a module that the C library loads by itself is listed" {
    library_from lib/libconvert.so '#include <iconv.h>
        __attribute__((constructor)) void run(void) { iconv_open("UTF-16", "UTF-8"); }'
    open_library lib/libconvert.so
    listed /gconv/UTF-16.so .state
    assert_output unchanged
}

@test "a trace without stamps, or from another host, gives no digest that it cannot prove" {
    { start_record && load_record 1 "$WORK/lib/libtop.so" loaded "\"dependencies\":[\"$WORK/lib/libdep.so\",7,\"\"]"; } >trace
    listed "$WORK" '"\(.state) \(.sha256)"'
    assert_output $'unverified null\nunverified null'
    assert_regex "${stderr:-}" 'a trace is from the host one'
}

@test "lost records give status 1 and an incomplete list, and a running process does not" {
    open_library lib/libtop.so
    run -0 "$JNIGUARD" inventory <(sed '$d' trace)
    local line
    for line in 1 2; do
        run -1 --separate-stderr "$JNIGUARD" inventory --format json <(sed ${line}d trace)
        assert_equal "$(jq .complete <<<"$output")" false
    done
    run -2 --separate-stderr "$JNIGUARD" inventory /dev/null
    assert_output ''
}

@test "a file's name stays text" {
    local name=$'lib\e[2J"\n%s.so'
    cp lib/libdep.so "lib/$name"
    open_library "lib/$name"
    run -0 "$JNIGUARD" inventory trace
    assert_output --partial 'lib\x1b[2J"\n%s.so'
    listed %s .path
    assert_output "$WORK/lib/$name"
}

@test "a Debian package is named with its version, also for a file that it lists below /lib" {
    local version
    version=$(dpkg-query -W -f '${Version}' "libc6:$(dpkg --print-architecture)") || skip "this system has no dpkg"
    open_library lib/libtop.so
    listed /libc.so.6 '.origin | .kind, .name, .version, .purl'
    assert_output --regexp "^package.libc6.${version//+/\\+}.pkg:deb/[a-z]+/libc6@${version//+/%2B}\?arch=.*&distro="
}

@test "a packaged file has one line, whether or not a policy had it hashed" {
    local zlib
    zlib=$(dpkg-query -L zlib1g | grep -m1 'libz\.so\.1\.') || skip "this system has no dpkg, or no zlib1g"
    open_library "$zlib"
    echo "{\"allow\": [{\"sha256\": [\"$(digest "$zlib")\"]}]}" >policy.json
    JNIGUARD_POLICY=policy.json open_library "$zlib"
    assert_equal "$(jq -r 'select(.event == "load").result' trace)" $'loaded\nloaded'
    listed /libz.so .origin.name
    assert_output zlib1g
}

@test "an RPM package is named with its epoch" {
    command -v rpmbuild >/dev/null || skip "rpm is not installed; see scripts/setup"
    printf '%s\n' "%_dbpath $WORK/database" "%_topdir $WORK/rpm" >.rpmmacros
    printf '%s\n' 'Name: dep-libs' 'Epoch: 2' 'Version: 1.4' 'Release: 3.el9' 'Summary: x' 'License: MIT' 'AutoReqProv: no' \
        '%description' '%install' "install -D $WORK/lib/libdep.so %{buildroot}$WORK/lib/libdep.so" '%files' "$WORK/lib/libdep.so" >dep.spec
    HOME=$WORK rpmbuild --quiet -bb dep.spec
    HOME=$WORK rpm --install --justdb --nodeps rpm/RPMS/*/*.rpm
    open_library lib/libtop.so
    HOME=$WORK listed /libdep.so '.origin | .version, .purl'
    assert_output --regexp '^2:1.4-3.el9.pkg:rpm/[a-z]+/dep-libs@1.4-3.el9\?arch=.*&epoch=2$'
}

@test "an Alpine package is named, unless its file has changed since the run" {
    bwrap --bind / / true 2>/dev/null || skip "bubblewrap is not installed, or cannot run here"
    mkdir -p apk/db
    printf '%s\n' P:other V:9-r0 A:x86_64 F:usr/lib R:libdep.so '' C:Q1 P:dep V:1.4-r3 A:x86_64 F:etc "F:${WORK#/}/lib" R:libdep.so Z:Q1 '' >apk/db/installed
    open_library lib/libtop.so
    local name binds=()
    for name in /usr/lib/*; do
        binds+=(--ro-bind-try "$name" "$name")
    done
    local inventory=(bwrap --dev-bind / / --tmpfs /usr/lib "${binds[@]}" --bind apk /usr/lib/apk "$JNIGUARD" inventory trace)
    run -0 "${inventory[@]}"
    assert_line --regexp '/libdep.so +apk dep 1.4-r3 '
    echo more >>lib/libdep.so
    run -0 "${inventory[@]}"
    assert_line --regexp '/libdep.so +unknown .* changed '
}
