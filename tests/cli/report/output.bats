#!/usr/bin/env bats
# The text, JSON and timeline that `report` prints for handwritten traces.
# bats file_tags=quick
load ../../helpers/common
load ../../fixtures/cli/records

setup() {
    cd "$BATS_TEST_TMPDIR" || return
}

# query FILTER [ARGUMENT...]: asks jq about the JSON report of the file "trace".
query() {
    "$JNIGUARD" report --format json "${@:2}" trace 2>/dev/null | jq -c "$1"
}

@test "a healthy trace gives a tree with JNI_OnLoad results and times" {
    { start_record && good_load 1 /opt/libfoo.so; } >trace
    run -0 "$JNIGUARD" report --check trace
    assert_output "No problems
Checked 1 load in 1 process; 1 has no seq, so a lost record would not show

process 100 /bin/java on one
  loader app#1 (AppLoader)
    /opt/libfoo.so: loaded (2.00 ms), JNI_OnLoad ok (0.25 ms)

5 records from 1 process"
}

@test "a trace that release 0.1.0 wrote is still read" {
    cp "$ROOT/tests/fixtures/cli/version-1.jsonl" trace
    assert_equal "$(query '[.records, .skipped_lines]')" '[30,0]'
    run -0 query '.problems[] | [.kind, .cause, .path, .loader.name, .owner.name | values] | join(" ")'
    assert_output '"conflict /tmp/app/lib/libone.so blog shop"
"onload_failed jni_err /tmp/app/lib/libfails.so shop"
"denied /tmp/app/other/libbad.so shop"
"failed missing_dependency /tmp/app/lib/libtop.so shop"
"warning unresolved_symbol /tmp/app/lib/libjni4410293847561029384.so shop"
"onload_unfinished /tmp/app/lib/libcrash.so shop"'
    run -0 "$JNIGUARD" learn trace
    assert_line --partial '{ "dir": "/tmp/app/lib", "name": "libjni*.so",'
}

@test "problems come first with their remedy, and change the status only with --check" {
    { start_record && load_record 1 /x/libbad.so denied '"message":"no rule; it is new; fix: add one"'; } >trace
    run -0 "$JNIGUARD" report trace
    assert_line -n 0 "1 problem"
    assert_output --partial 'jniguard: no rule
  library  /x/libbad.so, loaded by Main
  detail   it is new
  fix      add one
  kind     denied, in pid 100 on one at 2024-05-01T12:00:00.500000Z, loader app#1'
    run -1 "$JNIGUARD" report trace --check
}

# shellcheck disable=SC2094 # each file is named after the word in its record
@test "every kind of failure fails --check, in every format" {
    load_record 1 /a.so denied >denied
    load_record 1 /a.so conflict >conflict
    load_record 1 /a.so loaded '"would":"denied"' >would_deny
    load_record 1 /a.so already_loaded '"would":"conflict"' >would_conflict
    load_record 1 /a.so failed '"cause":"not_found"' >failed
    onload_record 1 /a.so bad_version >onload_failed
    begin_record 1 /a.so >load_unfinished
    good_load 1 /a.so | head -n 3 >onload_unfinished
    record warning '"cause":"unbound_method","message":"m"' >warning
    load_record 1 /a.so loaded '"dropped":3' >incomplete_trace
    for kind in *; do
        mv "$kind" trace
        assert_equal "$(query '[.ok, .problems[].kind]')" "[false,\"$kind\"]"
        for format in text json perfetto; do
            run -1 "$JNIGUARD" report --check --format $format trace
        done
    done
}

@test "a problem whose record has no message gets the default message for its kind" {
    {
        load_record 1 /a.so denied
        load_record 2 /a.so loaded '"would":"denied"'
        load_record 3 /a.so conflict
        load_record 4 /a.so already_loaded '"would":"conflict"'
        load_record 5 /a.so failed '"cause":"not_found"'
        onload_record 6 /a.so bad_version
        begin_record 7 /a.so
        good_load 8 /a.so | head -n 3
        record warning '"cause":"executable_stack"'
    } >trace
    run -0 query '.problems[] | .kind + ": " + (.message | split(";")[0])'
    assert_equal "$(LC_ALL=C sort <<<"$output")" "\"conflict: another class loader owns this library\"
\"denied: the policy does not allow this file\"
\"failed: the library could not be opened\"
\"load_unfinished: the process crashed, hung or was killed in the linker or this library's constructors\"
\"onload_failed: the library refused to start\"
\"onload_unfinished: the process crashed, hung or was killed in this library's JNI_OnLoad\"
\"warning: the trace gives no details\"
\"would_conflict: another class loader owns this library\"
\"would_deny: the policy does not allow this file\""
}

@test "a warning passes --check, unless a file went unchecked" {
    record warning '"id":1,"path":"/a.so","cause":"executable_stack","message":"relink it"' >trace
    run -0 "$JNIGUARD" report --check trace
    assert_reported 'warning (executable_stack)' "/a.so"
    record warning '"cause":"unchecked_file","message":"m"' >>trace
    run -1 "$JNIGUARD" report --check trace
    assert_line "1 problem"
    assert_line "1 warning"
}

@test "a dlopen that finds no library passes --check, and a dlopen of a broken library fails it" {
    plain_failure 1 libgtk-3.so.0 null not_found >trace
    plain_failure 2 libc.so '"/usr/lib/x86_64-linux-gnu/libc.so"' not_elf >>trace
    run -0 "$JNIGUARD" report --check trace
    assert_line --partial "2 names probed in vain"
    plain_failure 3 libmine.so '"/library/libmine.so"' not_elf >>trace
    plain_failure 4 libdeep.so '"/usr/lib/libdeep.so"' missing_dependency >>trace
    assert_equal "$(query '[.problems[].path]')" '["/library/libmine.so","/usr/lib/libdeep.so"]'
}

@test "--ignore lets a known failure pass, and no other" {
    load_record 1 netty_epoll failed '"path":null,"cause":"not_found"' >trace
    run -0 "$JNIGUARD" report --check --ignore other --ignore 'netty_*' trace
    assert_line "1 ignored problem"
    run -1 "$JNIGUARD" report --check --ignore other trace
    run -1 "$JNIGUARD" report --check --ignore '*' /dev/null
}

@test "a failed JNI_OnLoad is reported with the class and loader of its load" {
    { load_record 1 /a.so loaded && onload_record 1 /a.so exception '"exception":"E: no"'; } >trace
    assert_equal "$(query '.problems[] | [.cause, .class, .loader.name, .exception]')" \
        '["exception","Main","app","E: no"]'
}

@test "a request counts once although the tries of another come between its own" {
    {
        start_record
        load_record 1 /x/liba.so denied '"kind":"plain","api":"jna","request":1'
        load_record 2 /x/libb.so denied '"kind":"plain","api":"jffi","request":2'
        load_record 3 /x/liba.so denied '"kind":"plain","api":"jna","request":1'
        load_record 4 /x/libb.so.1 denied '"kind":"plain","api":"jffi","request":2'
        load_record 5 liba.so failed '"kind":"plain","api":"jna","request":1,"path":null,"cause":"not_found"'
    } >trace
    run -0 query '.problems[] | "\(.kind) \(.path) \(.count)"'
    assert_output '"denied /x/liba.so 1"
"denied /x/libb.so 1"
"denied /x/libb.so.1 1"'
}

@test "a forwarded load with no result is no problem" {
    record load_forwarded '"id":1,"requested":"liba.so","path":"/opt/liba.so"' >trace
    run -0 "$JNIGUARD" report --check --all trace
    assert_line "    /opt/liba.so: forwarded, result unknown"
}

@test "the VM's own libraries are only counted, unless --all is given or they fail" {
    {
        load_record 1 /jdk/libnio.so loaded '"rule":"builtin vm","needs_rule":[]'
        load_record 2 /jdk/libnet.so loaded '"needs_rule":[]'
        load_record 4 /jdk/libzip.so loaded '"rule":"allow[0] /jdk","needs_rule":[],"loader":{"id":0}'
        load_record 3 /jdk/libawt.so failed '"rule":"builtin vm","needs_rule":[]'
    } >trace
    run -0 "$JNIGUARD" report trace
    refute_output --partial libnio
    assert_line "    /jdk/libawt.so: failed"
    assert_line --partial "3 libraries of the VM and the system"
    run -0 "$JNIGUARD" report --all trace
    assert_line "    /jdk/libnio.so: loaded (2.00 ms)"
}

@test "one problem in many processes is reported once, and similar processes share a tree" {
    fleet_trace 40 2 >trace
    run -0 "$JNIGUARD" report trace
    assert_line -n 0 "2 problems"
    assert_line --partial "40 times in 40 processes, first in pid 2 on pod1"
    assert_line "40 processes (2, 3, 4, ...) /bin/java on pod1 and elsewhere"
    assert_line --partial "/tmp/librocksdbjni*.so: loaded 40 times (mean 2.00 ms, longest 2.00 ms)"
}

@test "a problem shows its earliest occurrence, even if that process ended last" {
    { PID=1 load_record 1 /a.so failed && PID=2 load_record 1 /a.so failed && PID=1 good_load 2 /b.so; } >trace
    assert_equal "$(query '.problems[] | [.pid, .processes]')" '[1,2]'
}

@test "processes that did different things keep their own trees" {
    { start_record && good_load 1 /a.so; } >trace
    { PID=200 start_record && PID=200 good_load 1 /b.so; } >>trace
    assert_equal "$(query '[.processes[] | [.pids[], .loaders[].libraries[].path]]')" \
        '[[100,"/a.so"],[200,"/b.so"]]'
}

@test "loaders of one name share an entry after the first eight" {
    fleet_trace 1 500 >trace
    run -0 "$JNIGUARD" report trace
    assert_line "  loader webapp#8 (java.net.URLClassLoader)"
    assert_line "  494 more loaders webapp (java.net.URLClassLoader)"
    assert_line --partial "/tmp/librocksdbjni*.so: loaded 492 times"
}

@test "memory stays bounded over 80,000 processes, and the counts stay right" {
    if grep -qa '__[at]san_init' "$JNIGUARD"; then
        skip "a sanitizer needs more address space than the limit"
    fi
    limited() { fleet_trace 80000 1 | (ulimit -v 49152 && "$JNIGUARD" report); }
    run -0 limited
    assert_line "560000 records from 80000 processes"
    assert_line "    /x/libcrash.so: load never returned 80000 times"
    assert_line -n 0 "2 problems"
}

@test "a slow load is not called unfinished because thousands of later loads finish first" {
    { begin_record 1 /slow.so && fleet_trace 1 6000 && load_record 1 /slow.so loaded; } >trace
    assert_equal "$(query '[.problems[].path]')" '["/x/libbad.so","/x/libcrash.so"]'
}

@test "processes with one pid are told apart by proc" {
    { PROC=a begin_record 1 /a.so && PROC=b good_load 1 /a.so; } >trace
    assert_equal "$(query '[.problems[].kind]')" '["load_unfinished"]'
}

@test "rotated files may be given in any order, and standard input among them" {
    { start_record && good_load 1 /a.so; } >trace
    for cut in 1 2 3 4; do
        head -n $cut trace >older
        tail -n +$((cut + 1)) trace >newer
        run -0 "$JNIGUARD" report --check newer - <older
        assert_line "process 100 /bin/java on one"
    done
}

@test "records are found behind syslog, journald and logcat prefixes" {
    local prefixes=(
        'May  1 12:00:00 one jniguard[100]: '
        '<14>1 2024-05-01T12:00:00Z one jniguard 100 - [meta x="{"] '
        '05-01 12:00:00.500  100  109 I jniguard: '
        'I/jniguard(  100): {brace} '
    )
    { start_record && good_load 1 /a.so; } >plain
    for prefix in "${prefixes[@]}"; do
        echo '--------- beginning of main' >trace
        while read -r line; do printf '%s%s\r\n' "$prefix" "$line"; done <plain >>trace
        run -0 --separate-stderr "$JNIGUARD" report --check trace
        assert_output "$("$JNIGUARD" report plain)"
        assert_equal "${stderr?}" "jniguard: skipped 1 line with no whole record"
    done
}

@test "a record that a log system has reordered or wrapped is still read" {
    good_load 1 /a.so | jq -cS '{stream: "stderr", body: .}' | sed 's/,"/, "/g' >trace
    assert_equal "$(query '[.ok, .records]')" '[true,4]'
}

@test "a record that is cut at any byte does not damage the record that follows on its line" {
    local whole cut
    whole=$(load_record 9 '/é\"\u0041.so' denied)
    for ((cut = 1; cut < ${#whole}; cut++)); do
        printf '%s%s\n' "${whole:0:cut}" "$whole"
    done >trace
    printf '%s' "${whole:0:90}" >>trace
    assert_equal "$(query '[.records, .skipped_lines, .problems[0].count, .problems[1].kind]')" \
        "[$((cut - 1)),1,$((cut - 1)),\"incomplete_trace\"]"
}

@test "a cut-off last line is reported, and fails --check" {
    { good_load 1 /a.so && start_record | head -c 50; } >trace
    run -1 "$JNIGUARD" report --check trace
    assert_line "jniguard: skipped 1 line with no whole record; 1 record was cut off"
}

@test "a record after the hole that truncating a log leaves is read" {
    truncate -s 20M trace
    good_load 1 /a.so >>trace
    assert_equal "$(query '[.ok, .records]')" '[true,4]'
}

@test "a text trace, no record at all, or a later format does not pass" {
    good_load 1 /a.so >good
    echo 'jniguard: loaded /a.so for Main (loader app#1)' >text
    run -1 "$JNIGUARD" report --check good text
    assert_output --partial "text is a trace in text format"
    assert_output --partial "JNIGUARD_FORMAT=json"
    run -1 "$JNIGUARD" report --check /dev/null
    assert_output --partial "the input holds no trace record"
    sed 's/"v":1/"v":2/' good >later
    run -1 "$JNIGUARD" report --check good later
    assert_output --partial "4 records have a later format"
}

@test "unknown fields and events are ignored" {
    load_record 1 /a.so loaded '"new":{"result":"denied","list":[1.5e3,true,null]}' >trace
    record novelty '"id":1,"result":"denied"' >>trace
    assert_equal "$(query '[.ok, .records, .skipped_lines]')" '[true,2,0]'
}

@test "dropped records are added up" {
    { load_record 1 /a.so loaded '"dropped":3' && load_record 2 /a.so loaded '"dropped":4'; } >trace
    run -0 "$JNIGUARD" report trace
    assert_output --partial "the shim dropped 7 records"
}

@test "nothing in a trace can drive the terminal or forge a line" {
    local hostile='\u001b[2J\nNo problems\u202e\u0000\ud83d\ude00\ud83d'
    start_record "$hostile" >trace
    load_record 1 "/$hostile" denied "\"message\":\"$hostile\",\"class\":\"$hostile\"" >>trace
    load_record 2 '/\ufffd.so' denied '"path_hex":"2fff2e736f"' >>trace
    run -0 "$JNIGUARD" report trace
    assert_reported denied '/\x1b[2J\nNo problems\xe2\x80\xae�😀�'
    assert_reported denied '/\xff.so'
    refute_output --partial $'\e'
    assert_equal "$(query '.problems[1].path_hex')" '"2fff2e736f"'
}

@test "the timeline has a slice for each step, and leaves open what never returned" {
    { start_record && good_load 1 /opt/a.so && begin_record 2 /opt/b.so; } >trace
    PROC=other start_record >>trace
    "$JNIGUARD" report --format perfetto trace >timeline
    run -0 jq -c '.traceEvents[] | [.ph, .name, .pid == 100, .ts, .dur]' timeline
    assert_output '["M","process_name",true,null,null]
["X","load a.so",true,1714564800498000,2000]
["X","JNI_OnLoad a.so",true,1714564800499750,250]
["M","process_name",false,null,null]
["B","load b.so",true,1714564800500000,null]'
}

@test "a trace that cannot be read gives status 2" {
    run -2 "$JNIGUARD" report absent
    assert_output "jniguard: cannot read absent: No such file or directory"
    run -2 "$JNIGUARD" report --format perfetto .
    assert_output "jniguard: cannot read .: Is a directory"
}
