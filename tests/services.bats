#!/usr/bin/env bats
# A service's whole tree of processes: wrappers, children, and the giving up of root.
load shim

setup_file() { build_host; }

# Another user must be able to reach the shim and the libraries.
setup() {
    WORK=$(realpath "$(mktemp -d /tmp/services.XXXXXX)") POLICY=$WORK/policy.json
    cd "$WORK" && chmod 755 . || return
    cp "$JNIGUARD_SHIM" . && JNIGUARD_SHIM=$WORK/libjniguard.so
    build_library lib/libgood.so
    build_library other/libbad.so
    write_policy '{"allow": ["lib"]}'
}

teardown() { rm -rf "$WORK"; }

as_root() { ((EUID == 0)) || skip 'needs root'; }
traced() { run "$JNIGUARD" run --policy "$POLICY" --trace trace -- "$@"; }

@test "a policy for JVMs binds a process from its first call of jniguard.h, or once it holds a VM" {
    write_policy '{"allow": [], "processes": "jvm"}'
    build_library vm/libjvm.so -Wl,-soname,libjvm.so
    traced "$HOST" open lib/libgood.so begin web end open other/libbad.so
    assert_line 'constructor good'
    assert_line --partial "denied $WORK/other/libbad.so"
    traced "$HOST" open vm/libjvm.so open other/libbad.so
    assert_line 'constructor jvm'
    assert_line --partial "denied $WORK/other/libbad.so"
}

@test "such a policy that cannot be used still refuses every load" {
    write_policy '{"alow": [], "processes": "jvm"}'
    run env "LD_PRELOAD=$JNIGUARD_SHIM" "JNIGUARD_POLICY=$POLICY" "$HOST" open lib/libgood.so
    assert_line --partial 'the policy cannot be used'
    refute_line 'constructor good'
}

@test "a child in another directory finds a policy that was named by a relative path" {
    run env "LD_PRELOAD=$JNIGUARD_SHIM" JNIGUARD_POLICY=policy.json JNIGUARD_TRACE=off \
        sh -c "cd / && $HOST open $WORK/lib/libgood.so open $WORK/other/libbad.so"
    assert_line 'constructor good'
    assert_line --partial "no rule in $POLICY"
}

@test "so does a program whose script changes to the policy's directory first" {
    cd /
    run env "LD_PRELOAD=$JNIGUARD_SHIM" JNIGUARD_POLICY=policy.json sh -c "cd $WORK && $HOST open lib/libgood.so"
    assert_line 'constructor good'
}

@test "a process that gives up root keeps its records" {
    as_root
    build_program dropper dropper.c
    traced ./dropper lib/libgood.so drop other/libbad.so list
    assert_line 'descriptor 249, flags 1'
    run -1 "$JNIGUARD" report --check trace
    assert_line "  denied: $WORK/other/libbad.so"
}

@test "so does a program that runuser starts" {
    as_root
    command -v runuser >/dev/null || skip 'needs runuser'
    write_policy '{"allow": [], "processes": "jvm"}'
    cp "$HOST" host
    traced runuser -u nobody -- ./host load web other/libbad.so
    refute_output --partial 'cannot write'
    run -1 "$JNIGUARD" report --check trace
    assert_line "  denied: $WORK/other/libbad.so"
    touch another
    traced runuser -u nobody -- env JNIGUARD_TRACE=another ./host load web other/libbad.so
    assert_output --partial 'cannot write the trace to another'
}

@test "a descriptor that the host has taken over is never written to, and the loss is told" {
    as_root
    build_program dropper dropper.c
    traced ./dropper lib/libgood.so reuse lib/libgood.so drop other/libbad.so
    refute_output --partial '"event"'
    assert_line --partial 'Permission denied to user 65534; records are dropped'
}

@test "a program that cannot change its user holds no descriptor" {
    build_library lib/liblister.so -include fcntl.h '-DIN_CONSTRUCTOR=if (fcntl(249, F_GETFD) < 0) SAY("none")'
    traced "$HOST" open lib/libgood.so open lib/liblister.so
    assert_line 'none lister'
}

@test "records that are dropped last are counted as the process ends" {
    mkdir logs
    run "$JNIGUARD" run --policy "$POLICY" --trace logs/trace "$HOST" open lib/libgood.so \
        rename logs away open other/libbad.so rename away logs
    assert_equal "$(tail -n 1 logs/trace | jq -c '[.event, .dropped]')" '["end",1]'
    run -1 "$JNIGUARD" report --check logs/trace
    run -1 --separate-stderr "$JNIGUARD" learn logs/trace
    assert_output --partial libgood.so
}

@test "a full disk shows in the trace, even where it took no byte of a record" {
    unshare -rm true || skip 'this machine does not allow a private mount namespace'
    mkdir small
    "$JNIGUARD" run --trace good "$HOST" open lib/libgood.so
    run unshare -rm sh -c "mount -t tmpfs -o size=4k none small && echo full >small/other &&
        $JNIGUARD run --policy $POLICY --trace small/trace $HOST open other/libbad.so; cp small/trace ."
    run -1 "$JNIGUARD" report --check good trace
    assert_output --partial '1 record is cut off'
}
