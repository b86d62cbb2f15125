#!/usr/bin/env bats
# What `report --check` lets pass, and what it never does.
load common
load fixtures/cli/records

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

@test "a failed try is no problem once the same library loads by another name or from another place" {
    local pair
    for pair in /home/bin/liblibtcnative-2.so:/usr/lib/libtcnative-1.so.0.2.35 \
        libnetty_tcnative_linux_x86_64_fedora.so:/x/libnetty_tcnative.so \
        libepoll_x86_64.so:/tmp/libepoll_x86_6417349168618905030882.so \
        libsqlitejdbc.so:/tmp/sqlite-3.40.1.0-05f219bf-cd3a-44f8-8059-e7cffdaaa9a2-libsqlitejdbc.so \
        librocksdbjni-linux64.so:/tmp/librocksdbjni123456789012.so \
        libjnidispatch.so:/tmp/jna123456789012.tmp libfoo64.so:/x/libfoo.so libfoo_avx2.so:/x/libfoo.so; do
        { miss 1 "${pair%:*}" && good_load 2 "${pair#*:}"; } >trace
        passes
        assert_line 'No problems'
        assert_line "  tried ${pair%:*} (not_found)"
        fails --strict
        assert_line "  failed (not_found): ${pair%:*}"
    done
}

@test "JSON lists a recovered probe apart from the problems" {
    { miss 1 libfoo.so && good_load 2 /x/libfoo.so; } >trace
    run -0 "$JNIGUARD" report --format json trace
    assert_equal "$(jq -c '[.ok, .problems, .recovered[].requested, .processes[].loaders[].libraries[0].load]' <<<"$output")" \
        '[true,[],"libfoo.so",{"recovered":1}]'
}

@test "the success of another library waives nothing" {
    local other
    for other in libbar.so libfoobar.so libfoo_extra.so libfoo2.so libxfoo.so libbar123456789012.so foo-libbar.so; do
        { miss 1 libfoo.so && good_load 2 "/foo/$other"; } >trace
        fails
    done
    for other in libfilter_2d.so:libfilter_3d.so libcrc32.so:libcrc64.so libcrypto.so:jna1234567890123.tmp; do
        { miss 1 "${other%:*}" && good_load 2 "/tmp/${other#*:}"; } >trace
        fails
    done
}

@test "nor does a success before it, much later, or of another process, thread, loader or kind" {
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

@test "a load whose JNI_OnLoad fails recovers nothing, and the next good one does" {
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

@test "an unbound method is a probe only if a library then brings that very method" {
    { unbound probe && good_load 1 /x/libfoo.so; } >trace
    fails
    method_record bound other '"id":1' >>trace
    fails
    method_record bound probe '"id":1' >>trace
    passes
    assert_line '  called a.Native.probe (unbound_method)'
    fails --strict
}

@test "in a trace that has no method field, a load by the same maker's class recovers an unbound method" {
    record warning "\"cause\":\"unbound_method\",\"class\":\"io.net.a.Native\",\"loader\":$APP" >old
    { cat old && load_record 1 /x/libfoo.so loaded '"class":"io.net.b.Loader"'; } >trace
    passes
    { cat old && load_record 1 /x/libfoo.so loaded '"class":"io.other.Loader"'; } >trace
    fails
}

@test "the link that a library was asked for by is one of its names" {
    { miss 1 libalias.so && load_record 2 /x/libreal.so.1 loaded '"needs_rule":[{"path":"/x/libreal.so.1","alias":"libalias.so"}]'; } >trace
    passes
}

@test "--ignore reaches an unbound method by class or name, also in a trace that has no such field" {
    local glob
    for glob in '*' 'a.*' a.Native a.Native.probe probe; do
        unbound probe >trace
        passes --ignore "$glob"
        record warning '"cause":"unbound_method","class":"a.Native","message":"native method a.Native.probe (loader app#1) is not bound"' >trace
        passes --ignore "$glob"
    done
    fails --ignore a.Native.other --ignore 'b.*'
    load_record 1 /x/libfoo.so denied >trace
    fails --ignore Main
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

@test "problems keep the order of the trace, and held failures take bounded memory" {
    { miss 1 libfirst.so && load_record 2 /x/libsecond.so denied; } >trace
    run -0 "$JNIGUARD" report --format json trace
    assert_equal "$(jq -c '[.problems[].kind]' <<<"$output")" '["failed","denied"]'
    awk -v line="$(miss 1 libfoo.so)" 'BEGIN {
        for (i = 0; i < 200000; i++) { out = line; sub(/"pid":100/, "\"pid\":" i % 5000 + 1, out); print out }
    }' >trace
    run -0 prlimit --data=50000000 "$JNIGUARD" report --format json trace
    assert_equal "$(jq -c '[.problems[].count]' <<<"$output")" '[200000]'
}
