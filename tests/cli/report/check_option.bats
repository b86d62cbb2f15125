#!/usr/bin/env bats
# Which handwritten traces pass `report --check`: probes, --ignore and --baseline.
# bats file_tags=quick
load ../../helpers/common
load ../../fixtures/cli/records

setup() {
    cd "$BATS_TEST_TMPDIR" || return
}

# miss ID NAME [FIELDS]: a JNI load that found no file.
miss() {
    load_record "$1" "$2" failed "\"path\":null,\"needs_rule\":[],\"cause\":\"not_found\"${3:+,$3}"
}

# method_record EVENT METHOD [FIELDS]
method_record() {
    record "$1" "\"class\":\"a.Native\",\"method\":\"$2\",\"loader\":$APP${3:+,$3}"
}

unbound() { method_record warning "$1" '"cause":"unbound_method","message":"not bound"'; }

passes() { run -0 "$JNIGUARD" report --check "$@" trace; }
fails() { run -1 "$JNIGUARD" report --check "$@" trace; }

# ends STATUS
ends() { record end "\"status\":$1"; }

@test "a failed try is no problem once the same library loads by its name, or as an unpacked copy" {
    local pair
    for pair in libtcnative-1.so:/usr/lib/libtcnative-1.so.0.2.35 libfoo.so.1:/x/libfoo.so.1.2 \
        libepoll_x86_64.so:/tmp/libepoll_x86_6417349168618905030882.so \
        libsqlitejdbc.so:/tmp/sqlite-3.40.1.0-05f219bf-cd3a-44f8-8059-e7cffdaaa9a2-libsqlitejdbc.so \
        libdb.so:/tmp/libdb-64-1-2190680294167813455.8 libfoo.so:/tmp/foo123456789012.tmp \
        libfoo.so:/tmp/libfoo-d5f219bf-cd3a-44f8-8059-e7cffdaaa9a2.so /x/libfoo.so:/x/libfoo.so.2 \
        /lib64/libcap.so.1:/usr/lib/x86_64-linux-gnu/libcap.so.2.66; do
        { miss 1 "${pair%:*}" && good_load 2 "${pair#*:}" && ends 1; } >trace
        passes
        assert_line 'No problems'
        assert_line "  tried ${pair%:*} (not_found)"
        fails --strict
        assert_reported 'failed (not_found)' "${pair%:*}"
    done
    { miss 1 /home/bin/libfoo.so && load_record 2 /x/libfoo.so loaded '"by_name":true' && ends 1; } >trace
    passes
}

@test "a missing file is a probe if one of its name loads from another directory or platform, and the process succeeds" {
    local pair
    for pair in /pdf/libplugin.so:/zip/libplugin.so libfoo_linux_x86_64_fedora.so:/x/libfoo.so \
        libfoo64.so:/x/libfoo.so libfoo_avx2.so:/x/libfoo.so.1; do
        { miss 1 "${pair%:*}" && good_load 2 "${pair#*:}"; } >begun
        { cat begun && ends 0; } >trace
        passes
        fails --strict
        { cat begun && ends 1; } >trace
        fails
    done
}

@test "a broken file is recovered only by itself, or by a copy of its content" {
    local other broken='"cause":"missing_dependency","build_id":"b1","sha256":"d1"'
    for other in /zip/libplugin.so /pdf/libplugin_2.so /pdf/libplugin-linux.so /tmp/libplugin123456789012.so; do
        { load_record 1 /pdf/libplugin.so failed "$broken" && load_record 2 "$other" loaded '"by_name":true'; } >trace
        fails
    done
    for other in '"path":"/pdf/libplugin.so"' '"build_id":"b1"' '"sha256":"d1"'; do
        { load_record 1 /pdf/libplugin.so failed "$broken" && load_record 2 /x/libcopy.so loaded "$other"; } >trace
        passes
    done
}

@test "JSON lists a recovered probe apart from the problems" {
    { miss 1 libfoo.so && good_load 2 /x/libfoo.so; } >trace
    run -0 "$JNIGUARD" report --format json trace
    assert_equal "$(jq -c '[.ok, .problems, .recovered[].requested, .processes[].loaders[].libraries[0].load]' <<<"$output")" \
        '[true,[],"libfoo.so",{"recovered":1}]'
}

@test "loading a different library does not recover a failed load" {
    local other
    for other in libbar.so libfoobar.so libfoo_extra.so libfoo2.so libxfoo.so libbar123456789012.so foo-libbar.so; do
        { miss 1 libfoo.so && good_load 2 "/foo/$other"; } >trace
        fails
    done
    for other in libfilter_2d.so:libfilter_3d.so libcrc32.so:libcrc64.so libcrypto.so:jna1234567890123.tmp \
        libshard_1.so:libshard_2.so libfs-system.so:libfs.so libfs.so:libfs-extra123456789012.so; do
        { miss 1 "${other%:*}" && good_load 2 "/tmp/${other#*:}"; } >trace
        fails
    done
}

@test "a failed load is not recovered by a success that is earlier, much later, or of another process, thread, loader or kind" {
    { good_load 1 /x/libfoo.so && miss 2 libfoo.so; } >trace
    fails
    { miss 1 libfoo.so && PROC=00000000000000bb good_load 2 /x/libfoo.so; } >trace
    fails
    local field
    for field in '"tid":10' '"loader":{"id":2}' '"kind":"plain"' '"ts":"2024-05-01T12:06:00.000000Z"'; do
        { miss 1 libfoo.so && load_record 2 /x/libfoo.so loaded "$field"; } >trace
        fails
    done
}

@test "a load whose JNI_OnLoad fails does not recover a probe, but a later healthy load does" {
    { miss 1 libfoo.so && load_record 2 /x/libfoo.so loaded && onload_record 2 /x/libfoo.so jni_err; } >trace
    fails --ignore /x/libfoo.so
    good_load 3 /y/libfoo.so >>trace
    passes --ignore /x/libfoo.so
}

@test "a denial or conflict stays a problem when the library then loads" {
    local result
    for result in denied conflict; do
        { load_record 1 /x/libfoo.so "$result" && good_load 2 /y/libfoo.so; } >trace
        fails
        { miss 1 libfoo.so "\"would\":\"$result\"" && good_load 2 /y/libfoo.so; } >trace
        fails
    done
}

@test "an unbound method is a probe only if a library then provides that method" {
    { unbound probe && good_load 1 /x/libfoo.so; } >trace
    fails
    method_record bound other '"id":1' >>trace
    fails
    method_record bound probe '"id":1' >>trace
    passes
    assert_line '  called a.Native.probe (unbound_method)'
    fails --strict
}

@test "a probe is recovered by a library that has the probed name as its alias or SONAME" {
    { miss 1 libalias.so && load_record 2 /x/libreal.so.1 loaded '"needs_rule":[{"path":"/x/libreal.so.1","alias":"libalias.so"}]'; } >trace
    passes
    { miss 1 libalias.so && load_record 2 /x/a1.tmp loaded '"needs_rule":[{"path":"/x/a1.tmp","soname":"../libalias.so"}]'; } >trace
    passes
    { miss 1 libalias.so && load_record 2 /x/libreal.so loaded '"would":"denied","needs_rule":[{"path":"/x/libreal.so","alias":"libalias.so"}]'; } >trace
    passes --ignore libreal.so
}

@test "--ignore matches an unbound method by class or name, and a load by the class that asked" {
    local glob
    unbound probe >trace
    for glob in '*' 'a.*' a.Native a.Native.probe probe; do
        passes --ignore "$glob"
    done
    fails --ignore a.Native.other --ignore 'b.*'
    { load_record 1 /x/libfoo.so loaded && onload_record 1 /x/libfoo.so jni_err && miss 2 libbar.so; } >trace
    passes --ignore Main
    fails --ignore Other
}

@test "JNIGUARD_IGNORE adds to --ignore, and the summary says what each waiver matched" {
    { miss 1 libfoo.so && miss 2 libfoo.so && miss 3 libbar.so; } >trace
    JNIGUARD_IGNORE='libfoo*' fails
    JNIGUARD_IGNORE=':libfoo*::libtypo.so' passes --ignore libbar.so
    assert_line 'The waiver libfoo* matched 2 times'
    assert_line 'The waiver libbar.so matched 1 time'
    assert_line 'The waiver libtypo.so matched nothing'
    { miss 1 libfoo.so && miss 2 libmended.so; } >known
    passes --baseline known --ignore libbar.so
    assert_line "The baseline's problem with libfoo.so matched 2 times"
    assert_line "The baseline's problem with libmended.so matched nothing"
    passes --baseline known --ignore 'libb*' --format json
    assert_equal "$(jq -c .waivers <<<"$output")" \
        '[{"ignore":"libb*","count":1},{"baseline":"libfoo.so","count":2},{"baseline":"libmended.so","count":0}]'
}

@test "a baseline does not waive a file with another digest or build id" {
    local field
    for field in '"sha256":"d1"' '"build_id":"d1"' '"sha256":"same","needs_rule":[{"path":"/y/libdep.so","sha256":"d1"}]'; do
        load_record 1 /x/libfoo.so denied "$field" | tee known >trace
        passes --baseline known
        sed s/d1/d2/ known >trace
        fails --baseline known
    done
    { load_record 1 /x/libfoo.so loaded '"build_id":"d1"' && onload_record 1 /x/libfoo.so jni_err; } >known
    sed s/d1/d2/ known >trace
    fails --baseline known
    # A baseline without a digest is matched by its build id.
    sed 's/"build_id"/"sha256":"new",&/' known >trace
    passes --baseline known
}

@test "a plain load that finds nothing fails under --strict, or if the process exits with an error" {
    local status
    for status in 0 129 130 143 1 134; do
        { start_record && plain_failure 1 libapm.so null not_found && ends "$status"; } | numbered >trace
        if ((status == 1 || status == 134)); then fails; else passes; fi
        fails --strict
        assert_reported 'failed (not_found)' 'libapm.so'
        sed -i 's/"cause"/"vm_probe":true,&/' trace
        passes --strict
    done
    { start_record && plain_failure 1 libapm.so null not_found && ends 1; } >trace
    passes --strict
}

@test "a known probe passes, but not for another class, name or cause, and not under --strict" {
    miss 1 libsnappy.so '"class":"shaded.org.rocksdb.RocksDB"' >known
    { cat known && ends 1; } >trace
    passes
    assert_line '  tried libsnappy.so (not_found)'
    fails --strict
    for change in s/rocksdb/other/ s/snappy/mine/ s/not_found/wrong_arch/; do
        sed "$change" known >trace
        fails
    done
}

@test "a known library's last try fails only a process that exits with an error" {
    miss 1 libnetty_transport_native_epoll.so '"class":"io.netty.util.internal.NativeLibraryUtil"' >begun
    { cat begun && ends 0; } >trace
    passes
    { cat begun && ends 1; } >trace
    fails
}

@test "each row of the table of probes has a kind, and a class and a name of at most 79 bytes" {
    run grep -vE '^(#.*|(routine|first|last) +[^ ]{1,79} +[^ ]{1,79})?$' "$ROOT/lib/diagnosis/known_probes.txt"
    assert_output ''
}

@test "--baseline waives what the known run has, whatever its process, policy and temporary names" {
    {
        unbound one && miss 1 libfoo.so
        load_record 2 /tmp/lib123456789012.so loaded '"would":"denied","message":"no rule in old.json"'
    } >known
    {
        PID=7 unbound one && PID=7 miss 5 libfoo.so
        PID=7 load_record 6 /tmp/lib987654321098.so denied '"message":"no rule in new.json"'
    } >same
    cp same trace
    passes --baseline known
    assert_line '3 ignored problems'
    { cat same && unbound two; } >trace
    fails --baseline known
    { cat same && miss 9 libfoo2.so; } >trace
    fails --baseline known
    { cat same && load_record 9 libfoo.so failed '"cause":"wrong_arch"'; } >trace
    fails --baseline known
}

@test "--baseline does not waive the denial of another dependency of the same library" {
    load_record 1 /x/libtop.so denied '"needs_rule":[{"path":"/x/libtop.so"},{"path":"/y/libdep.so"}]' >known
    sed s/libdep/libevil/ known >trace
    fails --baseline known
    load_record 1 /x/libtop.so failed '"cause":"missing_dependency","message":"libtop.so needs libdep.so, which is not in /a"' >known
    sed 's#in /a#in /b#' known >trace
    passes --baseline known
    sed s/libdep/libother/ known >trace
    fails --baseline known
}

@test "a probe that the baseline recovered from does not excuse a failure" {
    { miss 1 libfoo.so && good_load 2 /x/libfoo.so; } >known
    miss 1 libfoo.so >trace
    fails --baseline known
    cp known trace
    passes --baseline known --strict
}

@test "nothing waives lost records, and a baseline that cannot be read is an error" {
    load_record 1 /x/libfoo.so loaded '"dropped":2' >trace
    fails --baseline trace --ignore '*'
    { good_load 1 /a.so && head -c 300 /dev/zero && good_load 3 /a.so; } >trace
    fails
    echo 'some words' >known
    run -2 "$JNIGUARD" report --baseline known trace
    assert_output --partial 'cannot use the baseline known'
}

@test "problems keep the order of the trace, and waiting failures take bounded memory" {
    { miss 1 libfirst.so && load_record 2 /x/libsecond.so denied; } >trace
    run -0 "$JNIGUARD" report --format json trace
    assert_equal "$(jq -c '[.problems[].kind]' <<<"$output")" '["failed","denied"]'
    awk -v line="$(miss 1 libfoo.so)" 'BEGIN {
        for (i = 0; i < 200000; i++) { out = line; sub(/"pid":100/, "\"pid\":" i % 5000 + 1, out); print out }
    }' >trace
    run -0 prlimit --data=50000000 "$JNIGUARD" report --format json trace
    assert_equal "$(jq -c '[.problems[].count]' <<<"$output")" '[200000]'
}
