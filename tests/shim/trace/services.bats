#!/usr/bin/env bats
# The trace and the policy across a service's processes: wrappers, children and changes of user.
load ../../helpers/shim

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
assert_only_denied() {
    run -1 "$JNIGUARD" report --check "$@"
    assert_line '1 problem'
    assert_reported denied "$WORK/other/libbad.so"
}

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

@test "a broken policy for JVMs refuses the loads of other processes too" {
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

@test "a child in another directory finds a relative trace, even if the directory has %p in its name" {
    mkdir '100%p' && cd '100%p'
    env "LD_PRELOAD=$JNIGUARD_SHIM" "JNIGUARD_POLICY=$POLICY" JNIGUARD_TRACE=trace \
        bash -c "cd / && $HOST open $WORK/other/libbad.so; true"
    assert_only_denied trace
}

@test "/dev/stdout and /dev/stderr work as the trace when they are sockets" {
    local name
    for name in /dev/stdout /dev/stderr /dev/fd/1 /proc/self/fd/2; do
        python3 -c 'import socket, subprocess, sys
ours, theirs = socket.socketpair()
subprocess.run(sys.argv[1:], stdout=theirs, stderr=theirs)
theirs.close()
sys.stdout.buffer.write(ours.makefile("rb").read())' \
            "$JNIGUARD" run --policy "$POLICY" --trace "$name" "$HOST" open other/libbad.so >log
        assert_only_denied log
    done
}

@test "a script may change to the policy's directory before it starts the program" {
    cd /
    run env "LD_PRELOAD=$JNIGUARD_SHIM" JNIGUARD_POLICY=policy.json sh -c "cd $WORK && $HOST open lib/libgood.so"
    assert_line 'constructor good'
}

@test "a process that gives up root keeps its records" {
    as_root
    build_program drop_privileges drop_privileges.c
    traced ./drop_privileges lib/libgood.so drop other/libbad.so
    assert_only_denied trace
    assert_equal "$(stat -c '%U %A' trace)" 'root -rw-rw----'
}

@test "a service started by setpriv, runuser or start-stop-daemon keeps its records, in any directory" {
    as_root
    cp "$HOST" host
    mkdir -m 700 closed
    local tool trace tools=('setpriv --reuid 65534 --regid 65534 --clear-groups ./host' 'runuser -u nobody -- ./host'
        "start-stop-daemon --start --pidfile $WORK/none --chuid 65534:65534 --chdir $WORK --startas $WORK/host --")
    write_policy '{"allow": ["lib"], "scope": "jni"}'
    for tool in "${tools[@]}"; do
        command -v "${tool%% *}" >/dev/null || skip "needs ${tool%% *}"
        for trace in trace closed/trace trace-%p; do
            rm -f trace* closed/*
            # shellcheck disable=SC2086 # a command and its options
            run "$JNIGUARD" run --policy "$POLICY" --trace "$trace" -- $tool fork 'open lib/libgood.so' load web other/libbad.so
            refute_output --partial 'cannot write'
            # shellcheck disable=SC2086 # a glob
            assert_only_denied ${trace/\%p/*}
        done
    done
}

@test "a daemon that closes all descriptors keeps its records, and two users can share the file" {
    as_root
    command -v start-stop-daemon >/dev/null || skip 'needs start-stop-daemon'
    cp "$HOST" host
    local user
    for user in nobody daemon; do
        traced start-stop-daemon --start --background --pidfile "$WORK/none" --chuid "$user" --chdir "$WORK" \
            --startas "$WORK/host" -- open other/libbad.so
    done
    for _ in {1..200}; do (($(grep -cs '"end"' trace) + 0 == 2)) || sleep 0.05; done
    assert_only_denied trace
    assert_line --partial '2 times in 2 processes'
    run -1 setpriv --reuid 2 --clear-groups --regid 2 test -w trace
    run -1 setpriv --reuid 65534 --clear-groups --regid 65534 test -r trace
}

@test "the kept descriptor carries the trace on a file system without ACLs" {
    as_root
    unshare -m true || skip 'this machine does not allow a private mount namespace'
    cp "$HOST" host
    mkdir plain
    unshare -m sh -c "mount -t ramfs -o mode=755 none plain && $JNIGUARD run --policy $POLICY --trace plain/trace -- \
        setpriv --reuid 65534 ./host open other/libbad.so && stat -c %a plain/trace >mode && cp plain/trace ."
    assert_equal "$(<mode)" 640
    assert_only_denied trace
}

@test "a link that the user has planted gives no access to root's file" {
    as_root
    mkdir logs roots && chown 65534 logs && touch roots/trace && chmod 600 roots/trace
    ln -s ../roots/trace logs/trace && ln -s ../roots logs/directory && chown -h 65534 logs/*
    ln roots/trace logs/hard
    local trace
    for trace in logs/hard logs/trace logs/directory/trace; do
        run -0 "$JNIGUARD" run --trace "$trace" -- setpriv --reuid 65534 sh -c '! test -w roots/trace && ! test -e /proc/self/fd/249'
        rm -f logs/hard
    done
}

@test "a user who can make the trace is left to own it" {
    as_root
    cp "$HOST" host
    mkdir logs && chown 65534 logs
    "$JNIGUARD" run --trace logs/trace -- setpriv --reuid 65534 ./host open lib/libgood.so
    assert_equal "$(stat -c %u logs/trace)" 65534
}

@test "a descriptor inherited through runuser is not used for a different trace" {
    as_root
    command -v runuser >/dev/null || skip 'needs runuser'
    write_policy '{"allow": [], "processes": "jvm"}'
    cp "$HOST" host
    traced runuser -u nobody -- ./host load web other/libbad.so
    refute_output --partial 'cannot write'
    run -1 "$JNIGUARD" report --check trace
    assert_reported denied "$WORK/other/libbad.so"
    touch another
    traced runuser -u nobody -- env JNIGUARD_TRACE=another ./host load web other/libbad.so
    assert_output --partial 'cannot write the trace to another'
}

@test "a descriptor that the host has taken over is never written to, and the loss is reported" {
    as_root
    build_program drop_privileges drop_privileges.c
    mkdir -m 700 closed
    run "$JNIGUARD" run --policy "$POLICY" --trace closed/trace ./drop_privileges lib/libgood.so drop reuse other/libbad.so
    refute_output --partial '"event"'
    assert_line --partial 'Permission denied to user 65534; records are dropped'
}

@test "a program that has not changed its user holds no descriptor" {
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
