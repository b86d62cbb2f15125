#!/usr/bin/env bats
# The trace: its formats, its destinations, and what happens when they fail.
# shellcheck disable=SC2030,SC2031 # each test has its own $output
# bats file_tags=quick
load ../../helpers/shim

setup_file() { build_host; }

setup() {
    enter_work_directory
    LIB=$WORK/libone.so
    build_library "$LIB"
    SHIM=(env "LD_PRELOAD=$JNIGUARD_SHIM")
}

@test "a process that loads nothing writes nothing and does not read the policy" {
    run "${SHIM[@]}" JNIGUARD_TRACE=trace JNIGUARD_POLICY=absent.json "$HOST" say hello
    assert_output 'say: hello'
    assert [ ! -e trace ]
}

@test "every record has the common fields, and start comes first" {
    write_policy '{"allow": ["."]}'
    local before after
    before=$(date -u +%FT%T)
    jniguard_run --policy "$POLICY" TZ=Asia/Tokyo "$HOST" load web "$LIB" unload 1
    after=$(date -u +%FT%T.9999999Z)
    assert_equal "$(jniguard_query .event | xargs)" 'start load_begin load onload_begin onload unload end'
    assert_equal "$(jniguard_query "[.v, .pid == .tid, (.proc | test(\"^[0-9a-f]{16}$\")),
        (.ts | test(\"^....-..-..T..:..:..[.][0-9]{6}Z$\") and . >= \"$before\" and . <= \"$after\")]" | sort -u)" \
        '[1,true,true,true]'
    assert_equal "$(jniguard_query 'select(.event == "start") | [.exe, .policy, .mode] | join(" ")')" \
        "$(realpath "$HOST") $POLICY enforce"
}

@test "start names the policy when many threads race to read it" {
    write_policy "{\"allow\": [$(seq -f '"/opt/%g",' 3000) \".\"]}"
    local steps=()
    for _ in {1..8}; do steps+=(thread "await 1 open $LIB"); done
    jniguard_run --policy "$POLICY" MALLOC_PERTURB_=65 "$HOST" "${steps[@]}" sleep 20 post 1 join fork "open $LIB"
    assert_equal "$(jniguard_query 'select(.event == "start") | .policy')" "$POLICY"$'\n'"$POLICY"
}

@test "the date is right across leap days and centuries" {
    build_shared clock.so fixed_clock.c
    for moment in 1970-01-01T00:00:00 2000-02-29T23:59:59 2027-01-01T00:00:00 2028-02-29T12:00:00 \
        2028-03-01T00:00:00 2099-12-31T23:59:59 2100-03-01T00:00:00; do
        jniguard_run "LD_PRELOAD=$JNIGUARD_SHIM:$WORK/clock.so" "NOW=$(date -ud "$moment" +%s)" "$HOST" open "$LIB"
        assert_trace libone.so .ts "$moment.000000Z" "$moment.000000Z"
    done
}

@test "the default is text on standard error" {
    run --separate-stderr "${SHIM[@]}" "$HOST" load web "$LIB" load batch "$LIB"
    refute_line --regexp '^jniguard'
    output=${stderr:-}
    assert_output --regexp "^jniguard: loading $LIB for loader web#1
jniguard: loaded $LIB for loader web#1 in [0-9.]+ ms; JNI_OnLoad returned JNI_VERSION_1_6 in [0-9.]+ ms
jniguard: conflict: "
}

@test "either format can go to either place, and off is silent" {
    run "${SHIM[@]}" JNIGUARD_FORMAT=json "$HOST" open "$LIB"
    assert_line --regexp '^\{"v":1,.*"result":"loaded"'
    "${SHIM[@]}" JNIGUARD_TRACE=trace JNIGUARD_FORMAT=text "$HOST" open "$LIB"
    assert_regex "$(tail -n 1 trace)" "^jniguard: 20[-0-9T:.]+Z \[[0-9]+\] loaded $LIB"
    run "${SHIM[@]}" JNIGUARD_TRACE=off "$HOST" load web "$LIB" load batch "$LIB"
    refute_line --regexp '^jniguard'
    assert_line --regexp '^batch: jniguard: conflict'
}

@test "a misspelt format is reported and ignored" {
    run "${SHIM[@]}" JNIGUARD_FORMAT=jsno "$HOST" open "$LIB" open "$LIB"
    assert_line_count 1 'jniguard: warning (configuration): JNIGUARD_FORMAT is "jsno", which is ignored; set it to json or text'
}

@test "the system's own libraries are quiet in text unless asked for" {
    run "${SHIM[@]}" "$HOST" open libm.so.6
    assert_output 'open: ok'
    run "${SHIM[@]}" JNIGUARD_VERBOSE=1 "$HOST" open libm.so.6
    assert_line --regexp '^jniguard: loaded /.*/libm[-.]'
}

@test "%p gives each process its own file, in the directory where it started" {
    mkdir elsewhere
    "${SHIM[@]}" 'JNIGUARD_TRACE=100%%-%p.jsonl' "$HOST" chdir elsewhere open "$LIB" fork "open $LIB"
    local files=(100%-*.jsonl) file
    assert_equal "${#files[@]}" 2
    for file in "${files[@]}"; do
        assert_equal "$(jq -r 'select(.event == "start" or .event == "load") | "100%-\(.pid).jsonl \(.event)"' "$file" | xargs)" \
            "$file start $file load"
    done
}

@test "syslog gets one datagram for each record, with its severity" {
    build_program listener syslog_listener.c
    run ./listener log.socket "${SHIM[@]}" JNIGUARD_TRACE=syslog:log.socket "$HOST" open "$LIB" open ./absent.so
    assert_line --regexp "^<14>jniguard\[[0-9]+\]: loaded $LIB"
    assert_line --regexp '^<12>jniguard\[[0-9]+\]: the program asks for ./absent.so, .* \(failed to load ./absent.so: not_found; jniguard explain'
}

@test "jniguard run resolves a relative syslog socket, so that it works from any directory" {
    build_program listener syslog_listener.c
    run ./listener log.socket "$JNIGUARD" run --trace syslog:log.socket env -C / "$HOST" open "$LIB"
    assert_line --regexp "^<14>jniguard\[[0-9]+\]: loaded $LIB"
}

@test "syslog means /dev/log" {
    unshare -rm true || skip "this machine does not allow a private mount namespace"
    build_program listener syslog_listener.c
    run unshare -rm sh -c 'mount -t tmpfs none /dev && exec "$@"' sh \
        ./listener /dev/log "${SHIM[@]}" JNIGUARD_TRACE=syslog JNIGUARD_FORMAT=json "$HOST" open "$LIB"
    assert_line --regexp '^<14>jniguard\[[0-9]+\]: \{"v":1,.*"result":"loaded"'
}

@test "records from threads, forks and child processes never interleave" {
    local line='' steps=()
    for _ in {1..50}; do line+="open $WORK/$(printf '%0200d' 0).so "; done
    for _ in {1..6}; do steps+=(thread "$line"); done
    for _ in 1 2 3; do
        "${SHIM[@]}" JNIGUARD_TRACE=trace "$HOST" fork "$line" "${steps[@]}" join >/dev/null 3>&- &
    done
    wait
    assert_equal "$(jq -r 'range(.repeats // 1) as $_ | .event' trace | sort | uniq -c | xargs)" '3 end 1050 load 6 start'
    assert_equal "$(wc -l <trace)" "$(jq -s length trace)"
}

@test "control characters and invalid bytes in a path are escaped in both formats" {
    local name=$'a\nb"c\\d\e[31m\xc2\x9b\xe2\x80\xae\xff\xc3 \xc3\xa9%n.so'
    cp "$LIB" "$name"
    jniguard_run "$HOST" open "$WORK/$name"
    iconv -f utf-8 -t utf-8 "$JNIGUARD_LAST_TRACE" >/dev/null
    assert_equal "$(wc -l <"$JNIGUARD_LAST_TRACE")" 4
    assert_equal "$(jniguard_query '.path // empty' | tail -n 2)" \
        "$WORK/"$'a\nb"c\\d\e[31m\xc2\x9b\xe2\x80\xae\xef\xbf\xbd\xef\xbf\xbd \xc3\xa9%n.so'
    assert_equal "$(jniguard_query '.path_hex // empty' | uniq)" "$(printf %s "$WORK/$name" | od -An -v -tx1 | tr -d ' \n')"

    run "${SHIM[@]}" "$HOST" open "$WORK/$name"
    assert_line --partial "jniguard: loaded $WORK/"'a\nb"c\\d\x1b[31m\xc2\x9b\xe2\x80\xae\xff\xc3 é%n.so in '
}

# survives REASON COMMAND...: both loads succeed, and the broken trace is reported once.
survives() {
    run "${@:2}" "$HOST" load web "$LIB" load web "$LIB"
    assert_success
    assert_line_count 2 'web: ok'
    assert_equal "$(grep -c "^jniguard: cannot write the trace to .*$1" <<<"$output")" 1
}

@test "a full disk does not hurt the host and is reported once" {
    survives 'No space left' "${SHIM[@]}" JNIGUARD_TRACE=/dev/full
}

@test "an unwritable trace does not hurt the host and is reported once" {
    survives 'No such file' "${SHIM[@]}" JNIGUARD_TRACE=absent/trace
    survives 'Is a directory' "${SHIM[@]}" JNIGUARD_TRACE=.
    survives 'No such file' "${SHIM[@]}" JNIGUARD_TRACE=syslog:absent.socket
    survives 'not supported' "${SHIM[@]}" JNIGUARD_TRACE=logcat
}

@test "a file size limit does not kill the host" {
    survives 'too large' prlimit --fsize=100 "${SHIM[@]}" JNIGUARD_TRACE=trace
}

@test "a FIFO that nobody reads does not block the host" {
    mkfifo pipe
    survives 'No such device' timeout 20 "${SHIM[@]}" JNIGUARD_TRACE=pipe
}

@test "a closed or stalled standard error neither kills nor blocks the host" {
    local reader writer
    mkfifo pipe
    exec {reader}<>pipe
    exec {writer}>pipe
    dd if=/dev/zero of=pipe oflag=nonblock bs=4096 count=1000 2>/dev/null || true
    assert_equal "$(timeout 20 "${SHIM[@]}" "$HOST" load web "$LIB" 2>&"$writer" | tail -n 1)" 'web: ok'
    exec {reader}>&-
    assert_equal "$(env --default-signal=PIPE "${SHIM[@]}" "$HOST" load web "$LIB" 2>&"$writer" | tail -n 1)" 'web: ok'
}

# stalls KIND [SETTING]...: writes 60 records of 12 KB to a stalled reader, and one after it resumes.
stalls() {
    local steps=() waited
    build_shared simulated_poll.so simulated_poll.c
    for _ in $(seq "${RECORDS:-60}"); do steps+=(open "./$(printf "%0${LENGTH:-3000}d" 0)"); done
    rm -f resume log.socket && touch flag
    run timeout 60 python3 "$FIXTURES/slow_reader.py" "$1" "${WRAPPER[@]}" env "LD_PRELOAD=$JNIGUARD_SHIM:$WORK/simulated_poll.so" \
        JNIGUARD_FORMAT=json "${@:2}" "$HOST" "${steps[@]}" rename flag resume sleep 1500 open "$LIB"
    assert_success
    waited=$(sed -n 's/^waited \([0-9]*\) ms$/\1/p' <<<"$output")
    assert [ "$waited" -gt 0 -a "$waited" -le 1000 ]
    assert_line --regexp '"dropped":[1-9][0-9]*,|records dropped before this one: [1-9]'
}

@test "a stalled pipe, socket or terminal costs a second at most, and long records are then counted" {
    stalls pipe
    stalls socket
    stalls terminal
    stalls pipe JNIGUARD_FORMAT=text
}

@test "a stalled pipe that cannot be reopened costs a second at most" {
    unshare -rm true || skip "this machine does not allow a private mount namespace"
    local WRAPPER=(unshare -rm sh -c 'mount -t tmpfs none /proc && exec "$@"' sh)
    stalls pipe
}

@test "a slow syslog daemon costs a second at most" {
    local RECORDS=$(($(cat /proc/sys/net/unix/max_dgram_qlen) + 60))
    ((RECORDS < 1000)) || skip "this machine queues too many datagrams"
    LENGTH=10 stalls syslog JNIGUARD_TRACE=syslog:log.socket
}

@test "when the trace can be written again it says how many records were dropped" {
    mkdir later
    "${SHIM[@]}" JNIGUARD_TRACE=logs/trace "$HOST" load web "$LIB" rename later logs open "$LIB"
    assert_equal "$(jq -c '[.event, .dropped]' logs/trace | xargs)" '[start,4] [load,null] [end,null]'
}

@test "a trace that is renamed continues in a new file" {
    "${SHIM[@]}" JNIGUARD_TRACE=trace "$HOST" open "$LIB" rename trace trace.1 open "$LIB"
    assert_equal "$(jq -r '.result // .event' trace | xargs)" 'already_loaded end'
}

@test "a load through the caller's RUNPATH writes load_forwarded, and its result even if no hook follows" {
    build_program seeker host.c "-Wl,--enable-new-dtags,-rpath,$WORK"
    jniguard_run ./seeker thread 'open libone.so' join
    assert_trace libone.so '[.event, .result, .duration_ns]' '["load_begin",null,null]' \
        '["load_forwarded",null,null]' '["load","loaded",null]'
    jniguard_run ./seeker open libone.so
    jniguard_assert_loaded libone.so
}
