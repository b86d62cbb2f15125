#!/usr/bin/env bats
# The forms of input that `report` and `learn` read, and their messages about input that they cannot.
load ../../helpers/common
load ../../fixtures/cli/records
load ../../fixtures/cli/logs

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    good_load 1 /a.so >good
    { start_record && good_load 1 /opt/a.so && load_record 2 '/x/<é&😀> {\"b.so' denied; } >plain
}

# query FILTER FILE...
query() {
    "$JNIGUARD" report --format json "${@:2}" 2>/dev/null | jq -c "$1"
}

# reads_as_plain: standard input gives the same report as the file "plain".
reads_as_plain() {
    assert_equal "$(query 'del(.skipped_lines)' -)" "$(query 'del(.skipped_lines)' plain)"
}

# is_unread FILE CAUSE: both commands refuse FILE with that cause, even beside a good trace.
is_unread() {
    run -1 "$JNIGUARD" report --check good "$1"
    assert_output --partial "$1 $2"
    run -2 --separate-stderr "$JNIGUARD" learn good "$1"
    assert_output ""
}

# is_loss CAUSE: both commands report lost records when standard input follows good records.
is_loss() {
    cat good - >lossy
    run -1 "$JNIGUARD" report --check lossy
    assert_output --partial "$1"
    run -1 --separate-stderr "$JNIGUARD" learn lossy
    assert_output --partial '"file": "/a.so"'
}

# is_harmless: the report has no problem when standard input stands between good records.
is_harmless() {
    cat good - good >log
    assert_equal "$(query '[.records, .problems[].message]' log)" '[8]'
}

@test "gzip is recognised by its content, in any number of members, with padding" {
    gzip <plain | reads_as_plain
    { head -c 100 plain | gzip && gzip </dev/null && tail -c +101 plain | gzip; } | reads_as_plain
    { gzip <plain && head -c 512 /dev/zero; } | reads_as_plain
    { gzip <plain | head -c 1 && sleep 0.1 && gzip <plain | tail -c +2; } | reads_as_plain
}

@test "gzip that is cut off, corrupt or followed by other data fails --check" {
    gzip <good | head -c -1 >short
    is_unread short "is gzip that is cut off"
    { gzip <good | head -c -8 && printf 12345678; } >corrupt
    is_unread corrupt "is corrupt gzip, or has other data after it (incorrect data check)"
    { gzip -c good && cat good; } >followed
    is_unread followed "is corrupt gzip, or has other data after it"
}

@test "UTF-16 of either order is read with or without a mark, and so are a UTF-8 mark and CRLF" {
    for encoding in UTF-8 UTF-16LE UTF-16BE; do
        sed 's/$/\r/' plain | iconv -f UTF-8 -t $encoding | reads_as_plain
        { printf '\xef\xbb\xbf' && jq . plain; } | sed 's/$/\r/' | iconv -f UTF-8 -t $encoding |
            gzip | reads_as_plain
    done
}

@test "a surrogate pair is read across the end of a chunk" {
    local before
    before=$(sed -z 's/😀.*//' plain | iconv -f UTF-8 -t UTF-16LE | wc -c)
    { printf '%*s\n' $((65536 - before / 2 - 2)) '' && cat plain; } | iconv -f UTF-8 -t UTF-16LE |
        reads_as_plain
}

@test "a file that changes its encoding halfway fails --check" {
    iconv -t UTF-16 good | is_loss "quoted, encoded or compressed"
    gzip <good | is_loss "quoted, encoded or compressed"
    iconv -t UTF-16 good | cat - good >mixed
    is_unread mixed "is UTF-16 with UTF-8 added to it"
}

@test "UTF-16 that changes its byte order halfway fails --check" {
    for orders in LE:BE BE:LE; do
        { iconv -t "UTF-16${orders%:*}" good && iconv -t "UTF-16${orders#*:}" good; } >mixed
        is_unread mixed "is UTF-16 in both byte orders"
    done
}

@test "UTF-16 that ends in half a character, and gzip inside gzip, are refused with the cause" {
    { iconv -t UTF-16 good && printf x; } >odd
    is_unread odd "is UTF-16 that ends in half a character"
    gzip <good | gzip >twice
    is_unread twice "is gzip that was compressed again"
}

@test "UTF-16 with an unpaired surrogate is refused with the cause" {
    { iconv -t UTF-16LE good && printf '\0\xd8x\0'; } >unpaired
    is_unread unpaired "is UTF-16 with an invalid character"
}

@test "UTF-16 is refused with the remedy where iconv has no gconv modules" {
    local hidden=(bwrap --bind / / --tmpfs "/usr/lib/$(cc -print-multiarch)/gconv")
    "${hidden[@]}" true || skip "needs a mount namespace (Debian: bubblewrap)"
    iconv -t UTF-16 good >wide
    run -1 "${hidden[@]}" "$JNIGUARD" report --check wide
    assert_output --partial "wide is UTF-16, which iconv cannot convert here; install the C library's gconv modules"
}

@test "keys are matched with their case, the last duplicate wins, and text may follow a record" {
    load_record 1 /a.so loaded '"result":"denied","RESULT":"loaded"' | sed 's/$/ and more/' >trace
    assert_equal "$(query '[.records, .problems[].kind]' trace)" '[1,"denied"]'
}

@test "a NUL, a malformed escape or a colour code cannot cut or hide a record's field" {
    local field
    for field in 'loaded\x00x' 'loaded\\uZZZZ' '\x1b[31mloaded'; do
        load_record 2 /b.so RESULT | sed "s/RESULT/$field/" | is_loss "1 record is cut off, altered"
    done
    load_record 2 /b.so 'loaded\u0000x' >trace
    assert_equal "$(query '[.problems[].kind]' trace)" '["incomplete_trace"]'
}

@test "whole numbers are exact up to 2 to the 53rd, and may have a decimal point" {
    load_record 1 /a.so loaded '"v":1.0,"duration_ns":9007199254740991' >trace
    run -0 "$JNIGUARD" report --format json trace
    assert_output --partial '"longest_ns":9007199254740991'
}

@test "records are read inside JSON that is too large or too deep to parse as a whole" {
    fleet_trace 1 3000 | paste -sd, | sed 's/.*/{"events":[&]}/' >large
    assert_equal "$(query '[.records, .cut_off]' large)" '[12003,0]'
    { printf '{"a":%.0s' {1..1010} && head -n 1 good | tr -d '\n' && printf '}%.0s' {1..1010}; } >deep
    assert_equal "$(query '[.records, .cut_off]' deep)" '[1,0]'
}

@test "a line of endlessly nested JSON is given up quickly, and counts as a lost record" {
    printf '{"a":%.0s' {1..200000} | is_loss "1 record is cut off"
}

@test "records that jq indented, sorted or put in an array are read, also among plain lines" {
    for options in -M --tab -S -s -sc -sS; do
        jq $options . plain | reads_as_plain
    done
    { head -n 2 plain | jq . && sed -n 3,4p plain && tail -n +5 plain | jq -s .; } | reads_as_plain
    assert_equal "$(jq -s . plain | query .skipped_lines -)" 0
}

@test "an array on one line is read at any length" {
    assert_equal "$(fleet_trace 1 12000 | paste -sd, | sed 's/.*/[&]/' | query '[.records, .cut_off]' -)" \
        '[48003,0]'
}

@test "the logs of Docker, CRI and journald are read, wherever they split a line" {
    for log in docker cri journal docker_journal; do
        for width in 1 50 16384; do
            "as_$log" $width <plain | reads_as_plain
        done
        "as_$log" 50 <plain | sed 's/$/\r/' | gzip | reads_as_plain
    done
}

@test "the parts of a line are joined across those of another stream" {
    for log in docker cri journal docker_journal; do
        paste -d '\n' <("as_$log" 40 <plain) <(tr -c '\n' x <plain | "as_$log" 70 stdout) |
            reads_as_plain
    done
}

@test "logs are read when they are indented, and when their entries lack newlines" {
    as_docker 50 <plain | jq . | reads_as_plain
    as_journal 50 <plain | jq -sS . | reads_as_plain
    jq -Rc '{log: ., stream: "stderr"}' plain | reads_as_plain
}

@test "each JSON form of journalctl is read, and a record counts once" {
    as_syslog_journal <plain >journal
    reads_as_plain <journal
    jq --tab . journal | sed 's/^\(\t"[A-Z_]*"\):/\1 :/' | reads_as_plain
    sed 's/^/\x1e/' journal | reads_as_plain
    sed 's/.*/data: &\n/' journal | reads_as_plain
    while read -r line; do
        printf %s "$line" | od -An -v -tu1 | jq -s '{MESSAGE: .}'
    done <plain | reads_as_plain
}

@test "a message that journalctl left out is a loss if it may be the shim's" {
    for writer in '"SYSLOG_IDENTIFIER":"jniguard"' '"SYSLOG_IDENTIFIER":"java","_STREAM_ID":"1"' \
        '"CONTAINER_ID":"c0"' '"__CURSOR":"s=1"'; do
        echo "{$writer,\"MESSAGE\":null}" | is_loss "run journalctl with --all"
    done
    echo '{"__CURSOR":"s=1","SYSLOG_IDENTIFIER":"sshd","_TRANSPORT":"syslog","MESSAGE":null}' | is_harmless
}

@test "a record is read from any JSON string, also from nested strings" {
    jq -R '{events: [{message: ("I jniguard: " + .)}]}' plain | reads_as_plain
    jq -Rr '"level=info msg=" + tojson' plain | reads_as_plain
    jq -Rs . plain | reads_as_plain
    as_cri 90 <plain | as_docker 60 | reads_as_plain
    jq -c '{log: "other\n", stream: "stdout", body: .}' plain | reads_as_plain
}

@test "a record in CSV, HTML or URL quoting, with colours, or nested too deeply counts as lost" {
    jq -Rr '[1, .] | @csv' good | is_loss "4 records are cut off, altered, or quoted"
    jq -Rr @html good | is_loss "4 records are cut off, altered, or quoted"
    jq -Rr @uri good | is_loss "4 records are cut off, altered, or quoted"
    jq -C . good | is_loss "records are cut off, altered, or quoted"
    jq -R . good | jq -R . | jq -R . | jq -R . | jq -R . | jq -R . | is_loss "4 records are cut off"
}

@test "a string inside a record is never a record, even if the record is cut off" {
    local inner
    inner=$(load_record 7 /forged.so denied | jq -R .)
    load_record 1 /a.so loaded "\"message\":$inner,\"owner\":{\"MESSAGE\":$inner},\"id\":1" >outer
    for form in cat 'jq .' 'as_docker 50' as_syslog_journal; do
        assert_equal "$($form <outer | query '[.records, .ok]' -)" '[1,true]'
    done
    assert_equal "$(head -c -4 outer | query .records -)" 0
    assert_equal "$(tail -c +20 outer | query .records -)" 0
}

@test "a record that is cut off after its first two bytes is a loss, even with no seq" {
    local whole cut
    whole=$(start_record)
    for ((cut = 3; cut < ${#whole}; cut++)); do
        printf '%s\n%s\n%s%s\n' "$whole" "${whole:0:cut}" "$whole" "${whole:0:cut}" >>trace
        printf '%s\n%s%s\n' "$whole" "${whole:0:cut}" "$whole" >>glued
    done
    assert_equal "$(query .cut_off glued)" $((cut - 3))
    assert [ "$(query .cut_off trace)" -ge $((2 * cut - 6)) ]
    printf '{"v' | is_loss "1 record is cut off"
}

@test "an unfinished line, entry or indented record counts as lost, and the next records are read" {
    for log in docker cri journal docker_journal; do
        start_record | "as_$log" 30 | head -n 1 | is_loss "1 record is cut off"
        load_record 1 /a.so denied | "as_$log" 30 | tail -n +2 | is_loss "1 record is cut off"
    done
    start_record | as_docker 999 | head -c 20 | is_loss "1 record is cut off"
    start_record | jq . | head -n 2 | is_loss "1 record is cut off"
    start_record | jq -S . | head -n -2 | is_loss "1 record is cut off"
    assert_equal "$(start_record | jq . | head -n 4 | cat - good | query '[.records, .cut_off]' -)" '[4,1]'
}

@test "logcat's pieces are joined, and a missing piece counts as a lost record" {
    start_record | wrap 70 .text | awk '{ print "I jniguard: <piece 1.2 " NR "/3>" $0 "</piece>" }' >pieces
    assert_equal "$(query '[.records, .ok]' pieces)" '[1,true]'
    for missing in 1 2 3; do
        sed ${missing}d pieces | is_loss "1 record is cut off"
    done
}

@test "other programs' text and JSON are skipped, even if that JSON is broken" {
    cat >others <<'END'
INFO config {
{
  "event": "start", "pid": 1, "tid": 2
}
{"level":30,"pid":1,"v":1,"msg":"cut
{"v":1,"msg":"cut
{"v":1,"ts":"2024-05-01T12:00:00Z","msg":"cut
{"version
{"event":"start","user":"cut
{"msg":"{\"event\":\"load\",\"tid\":1}"}
{"MESSAGE":null}
open /proc/1/maps at ffffffff81000000
jniguard: skipped 1 line with no whole record
jniguard: cannot read absent: No such file or directory
jniguard: JNI_OnLoad of /a.so returned 1.8 in 0.250 ms
jniguard: loaded /a.so for Main
END
    is_harmless <others
    for log in docker cri journal; do
        "as_$log" 20 <others | head -n -1 | is_harmless
    done
}

@test "the shim's notice that it cannot write is a loss" {
    echo 'jniguard: cannot write the trace to stderr: its reader does not keep up; records are dropped until that is mended' >notice
    is_loss "the shim could not write its trace" <notice
    as_docker 30 <notice | is_loss "the shim could not write its trace"
}

@test "a denial or failure in text format is a loss, unless a JSON record also has it" {
    for line in 'jniguard: denied /b.so for Main: no rule' 'one jniguard[7]: failed to load /b.so (not_elf): x' \
        'jniguard: /b.so is a text file (failed to load /b.so: not_elf; jniguard explain can say more)' \
        'jniguard: 2024-05-01T12:00:00.500000Z [7] JNI_OnLoad of /b.so returned JNI_ERR (-1)' \
        '{"SYSLOG_IDENTIFIER":"jniguard","MESSAGE":"conflict: /b.so is owned by app#1"}'; do
        echo "$line" | is_loss "1 denial or failure is reported only in text format"
    done
    load_record 1 /b.so denied '"message":"denied /b.so for Main: no rule"' >log
    echo 'java.lang.UnsatisfiedLinkError: /b.so: jniguard: denied /b.so for Main: no rule' >>log
    run -0 "$JNIGUARD" report --check --ignore /b.so log
    assert_line "1 ignored problem"
}

@test "the error for a compressed or binary input says how to convert it" {
    printf '\xfd7zXZ\0\0' >a
    is_unread a "is compressed with xz; unpack it with xzcat"
    printf '\x28\xb5\x2f\xfd' | cat - good >b
    is_unread b "is compressed with zstd; unpack it with zstdcat"
    printf 'BZh91AY&SY' >c
    is_unread c "is compressed with bzip2; unpack it with bzcat"
    printf 'PK\3\4' | cat - good >d
    is_unread d "is a zip archive; unpack it with unzip"
    tar -czf e good
    is_unread e "is a tar archive; unpack it with tar -xf"
    printf LPKSHHRH | cat - good >f
    is_unread f "is a binary journal; print it with journalctl"
    for encoding in UTF-32 UTF-32LE UTF-32BE; do
        iconv -t $encoding good >g
        is_unread g "is binary data, not a trace; unpack or convert it to UTF-8"
    done
    head -c 4096 "$JNIGUARD" >h
    is_unread h "is binary data"
}

@test "the error for each input without records says what that input is" {
    "$JNIGUARD" report --format json plain >summary
    "$JNIGUARD" report --format perfetto plain >timeline
    "$JNIGUARD" learn plain >policy
    echo 'jniguard: loaded /a.so' | as_docker 99 >text
    echo 'jniguard: no trace to read' >words
    head -c 50 good >stump
    load_record 1 /a.so denied '"error":"jniguard: denied /a.so"' | jq -c '.v |= tostring' >altered
    is_unread altered "holds no record that can be read"
    is_unread summary "is the output of jniguard report"
    is_unread timeline "is the output of jniguard report"
    is_unread policy "is a policy, not a trace"
    is_unread text "is a trace in text format"
    is_unread words "holds text, but no trace record"
    is_unread stump "holds no record that can be read"
    run -1 "$JNIGUARD" report --check policy good text words
    assert_output --regexp 'policy is a policy.* text is a trace.* words holds text'
}

@test "an empty or blank file passes beside a good one" {
    : >empty
    printf ' \r\n\n\t' >blank
    printf '\xff\xfe' >mark
    gzip <empty >empty.gz
    run -0 "$JNIGUARD" report --check empty blank good mark empty.gz
    assert_line -n 0 "No problems"
}

@test "memory stays bounded over an endless line, object or run of parts" {
    if grep -qa '__[at]san_init' "$JNIGUARD"; then
        skip "a sanitizer needs more address space than the limit"
    fi
    endless() { yes "$1$(printf '%01000d' 0)" | head -n 100000; }
    limited() {
        {
            head -c 100M /dev/zero && endless x | tr -d '\n' && printf '\n{\n' && endless '  ' && endless '1 stdout P ' && cat good
        } | gzip -1 | (ulimit -v 49152 && "$JNIGUARD" report --check)
    }
    run -0 limited
    assert_line "4 records from 1 process"
}
