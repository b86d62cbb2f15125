#!/usr/bin/env bats
# Tests the shim where glibc's search is hard to predict. random_graphs.bats adds random cases.
# shellcheck disable=SC2016 # the linker's tokens
load ../../helpers/shim

setup_file() { build_host; }

setup() {
    enter_work_directory
    LINKER=$(readelf -lW "$HOST" | sed -n 's/.*interpreter: \(.*\)]/\1/p')
    build_shared good/libdep.so library.c -DNAME='"good"'
    build_shared bad/libdep.so library.c -DNAME='"bad"'
    build_library top/libtop.so -Lgood -ldep
    write_policy '{"allow": ["."], "deny": ["bad"]}'
}

# assert_transparent [VAR=value]... COMMAND...: asserts that the output is the same without the shim,
# with no policy and with $POLICY. The shell code in $RESET runs before each of the three.
assert_transparent() {
    local bare named
    bare=$(eval "${RESET:-}" && target_run "$@" 2>&1)
    for named in '' "$POLICY"; do
        eval "${RESET:-}"
        jniguard_run ${named:+--policy "$named"} "$@"
        assert_output "$bare"
        jniguard_refute_warning
    done
}

# is_denied [VAR=value]... COMMAND...: asserts that $POLICY denies the load before any constructor runs.
is_denied() {
    eval "${RESET:-}"
    jniguard_run --policy "$POLICY" "$@"
    assert_output --partial 'jniguard: denied'
    refute_line --regexp '^constructor'
}

@test "a program that is started through the linker keeps its \$ORIGIN" {
    build_program program host.c '-Wl,--enable-new-dtags,-rpath,$ORIGIN/good'
    assert_transparent "$LINKER" ./program chdir top open libdep.so open '$ORIGIN/top/libtop.so'
    assert_line 'constructor top'
    jniguard_assert_loaded "$WORK/good/libdep.so"
    is_denied "$LINKER" ./program chdir top open '$ORIGIN/bad/libdep.so'
}

@test "--library-path takes the place of LD_LIBRARY_PATH" {
    assert_transparent "LD_LIBRARY_PATH=$WORK/bad" "$LINKER" --library-path "$WORK/good" "$HOST" open top/libtop.so
    assert_line 'constructor good'
    is_denied "LD_LIBRARY_PATH=$WORK/good" "$LINKER" --library-path "$WORK/bad" "$HOST" open top/libtop.so
}

@test "a RUNPATH that the linker was told to ignore does not hide a denied file from the policy" {
    build_library top/libtop.so -Lgood -ldep "-Wl,--disable-new-dtags,-rpath,$WORK/good"
    is_denied "$LINKER" --inhibit-rpath top/libtop.so --library-path "$WORK/bad" "$HOST" open top/libtop.so
}

@test "a library that was found by a relative path keeps its \$ORIGIN after a change of directory" {
    build_library good/libcaller.so '-Wl,-rpath,$ORIGIN' \
        '-DIN_ONLOAD=puts(dlopen("libdep.so", RTLD_NOW) ? "found" : dlerror()); fflush(stdout)'
    build_program program host.c -Lgood -lcaller
    assert_transparent LD_LIBRARY_PATH=good ./program chdir / open libcaller.so onload
    assert_line found
    jniguard_assert_loaded "$WORK/good/libdep.so"
}

@test "glibc may skip a directory made after start-up, so later copies in the path are judged too" {
    install -D good/libdep.so staged/libdep.so
    RESET='[[ ! -d late ]] || mv late staged'
    assert_transparent "LD_LIBRARY_PATH=$WORK/late:$WORK/good" "$HOST" rename staged late open top/libtop.so
    assert_trace libtop.so '.dependencies[]' "$WORK/good/libdep.so"
    is_denied "LD_LIBRARY_PATH=$WORK/late:$WORK/bad" "$HOST" rename staged late open top/libtop.so
    assert_output --partial 'cannot be known beforehand'
}

@test "a denied copy later in the path is ignored if the earlier directory has always existed" {
    assert_transparent "LD_LIBRARY_PATH=$WORK/good:$WORK/bad" "$HOST" rename top top2 rename top2 top open top/libtop.so
    assert_line 'constructor good'
}

@test "the record and the registry have the file that the linker took, not the likely one" {
    install -D good/libdep.so staged/libdep.so
    jniguard_run --policy "$POLICY" "LD_LIBRARY_PATH=$WORK/late:$WORK/good" "$HOST" rename staged late \
        load web libdep.so load batch "$WORK/good/libdep.so"
    assert_results "$WORK/good/libdep.so" loaded conflict
    assert_trace "$WORK/good/libdep.so" 'select(.result == "loaded") | .needs_rule[].path' \
        "$WORK/good/libdep.so" "$WORK/late/libdep.so"
}

@test "a file in any subdirectory for hardware capabilities is judged, and so is the copy in the directory itself" {
    local place
    for place in glibc-hwcaps/x86-64-v2 glibc-hwcaps/x86-64-v4 glibc-hwcaps/other tls; do
        install -D good/libdep.so "good/$place/libdep.so"
        write_policy '{"allow": ["."], "deny": ["bad"]}'
        assert_transparent "LD_LIBRARY_PATH=$WORK/good:$WORK/bad" "$HOST" open top/libtop.so
        write_policy "{\"allow\": [\".\"], \"deny\": [\"good/$place\"]}"
        is_denied "LD_LIBRARY_PATH=$WORK/good" "$HOST" open top/libtop.so
        write_policy '{"allow": ["."], "deny": ["good/libdep.so"]}'
        is_denied "LD_LIBRARY_PATH=$WORK/good" "$HOST" open top/libtop.so
        rm "good/$place/libdep.so"
    done
}

@test "the dependencies of a file that the linker only might take are judged too" {
    build_library bad/libdeep.so
    build_library good/glibc-hwcaps/other/libdep.so -Lbad -ldeep "-Wl,-rpath,$WORK/bad"
    is_denied "LD_LIBRARY_PATH=$WORK/good" "$HOST" open top/libtop.so
    assert_output --partial 'libtop.so needs libdep.so, which needs libdeep.so'
}

@test "directories after a plain file in the search path are judged, whether or not the linker goes on" {
    touch app.jar
    assert_transparent LD_LIBRARY_PATH=app.jar:good "$HOST" open top/libtop.so
    is_denied LD_LIBRARY_PATH=app.jar:bad "$HOST" open top/libtop.so
}

@test "the next copy after a file that asks for a later kernel is judged too" {
    echo '.section .note.ABI-tag, "a", %note; .p2align 2; .long 4, 16, 1; .asciz "GNU"; .long 0, 99, 0, 0' >note.s
    build_library future/libdep.so note.s -Wl,-z,noexecstack
    assert_transparent "LD_LIBRARY_PATH=$WORK/future:$WORK/good" "$HOST" open top/libtop.so
    is_denied "LD_LIBRARY_PATH=$WORK/future:$WORK/bad" "$HOST" open top/libtop.so
}

@test "the shim does not ask for the C library's version number" {
    run nm -D --undefined-only "$JNIGUARD_SHIM"
    assert_output --partial ' dlinfo@'
    refute_output --regexp 'gnu_get_libc|confstr'
}

@test "a file that appears unforeseen passes if it is allowed, and is refused late if not" {
    build_shared dlopen_interposer.so dlopen_interposer.c
    mkdir first
    local run=(--policy "$POLICY" "LD_PRELOAD=$JNIGUARD_SHIM:$WORK/dlopen_interposer.so" "LD_LIBRARY_PATH=$WORK/first:$WORK/good"
        'BEFORE=copy good/libdep.so first/libdep.so' "$HOST" load web "$WORK/top/libtop.so")
    jniguard_run "${run[@]}"
    assert_line 'web: ok'
    assert_trace libtop.so '.dependencies[]?' "$WORK/first/libdep.so"
    jniguard_refute_warning

    rm first/libdep.so
    write_policy '{"allow": ["."], "deny": ["first"]}'
    jniguard_run "${run[@]}"
    assert_line --regexp '^web: jniguard: denied .*rule deny\[0\] first .* was not foreseen'
    refute_output --partial 'not the file that was checked'
    refute_line 'onload top'
    jniguard_assert_warning unchecked_file "$WORK/first/libdep.so"
}

@test "a search directory on a dead mount is passed over" {
    mkdir dead
    local mount='exec 7<>/dev/fuse && mount -i -t fuse -o fd=7,rootmode=40000,user_id=0,group_id=0 none dead'
    unshare -rm sh -c "$mount" 2>/dev/null || skip "this machine does not allow a FUSE mount"
    # shellcheck disable=SC2317 # assert_transparent calls it
    target_run() { unshare -rm sh -c "$mount"' && exec 7>&- && exec env "$@"' sh "$@"; }
    assert_transparent "LD_LIBRARY_PATH=$WORK/dead/lib:$WORK/good" "$HOST" open top/libtop.so
    assert_line 'open: ok'
    assert_transparent "$HOST" open "$WORK/dead/libdep.so"
    assert_message libdep.so 'its file system does not answer'
}

@test "a load waits for a lease on the library, as the linker does" {
    cat >leased.py <<'PYTHON'
import fcntl, os, signal, subprocess, sys
signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGIO])
file = os.open("good/libdep.so", os.O_RDWR)
fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_WRLCK)
host = subprocess.Popen(["env"] + sys.argv[1:])
signal.sigtimedwait([signal.SIGIO], 20)
signal.sigtimedwait([signal.SIGIO], 0.2)
os.close(file)
sys.exit(host.wait())
PYTHON
    python3 leased.py cat good/libdep.so >/dev/null || skip "this file system has no leases"
    # shellcheck disable=SC2317 # assert_transparent calls it
    target_run() { python3 leased.py "$@"; }
    assert_transparent "$HOST" open good/libdep.so
    assert_line 'open: ok'
}

@test "a load that the resolver cannot follow goes ahead unless a policy could deny it" {
    printf -- '-rpath /none/%01100d\n' {1..1000} >options
    build_library top/libtop.so -Lgood -ldep "-Wl,-rpath,$WORK/good" -Wl,@options
    write_policy '{"allow": ["/"]}'
    local named
    for named in '' "$POLICY"; do
        jniguard_run ${named:+--policy "$named"} "$HOST" load web top/libtop.so
        assert_line 'web: ok'
        assert_trace libtop.so '.dependencies[]?' "$WORK/good/libdep.so"
    done
    write_policy '{"allow": ["."]}'
    jniguard_run --policy "$POLICY" "$HOST" load web top/libtop.so
    assert_results libtop.so failed
}

@test "a library is noticed though a filter moves an earlier one behind it in the linker's list" {
    build_library top/libfilter.so "-Wl,-F,$WORK/good/libdep.so"
    build_library top/libtop.so -Ltop -lfilter '-Wl,-rpath,$ORIGIN'
    assert_transparent "$HOST" open good/libdep.so open top/libtop.so
    assert_results libtop.so loaded
}

@test "unloading as many objects as dlmopen adds to the linker's count is noticed" {
    local number needs=()
    for number in 1 2 3 4 5; do
        cp good/libdep.so "top/libdep$number.so"
        needs+=("-ldep$number")
    done
    build_library top/libtop.so -Ltop "${needs[@]}" '-Wl,-rpath,$ORIGIN'
    build_library top/libisolating.so '-DIN_ONLOAD=dlmopen(LM_ID_NEWLM, "good/libdep.so", RTLD_NOW)'
    assert_transparent MALLOC_PERTURB_=65 "$HOST" open top/libtop.so open top/libisolating.so onload close 1 open top/libtop.so
    assert_results libtop.so loaded loaded
}
