#!/usr/bin/env bats
# How `seq` and `end` prove that a trace is complete, tested with programs other than a JVM.
# bats file_tags=quick
load ../../helpers/shim
load ../../fixtures/cli/records

setup_file() {
    build_host
    export EXIT_OR_EXEC=$BATS_FILE_TMPDIR/exit_or_exec
    build_program "$EXIT_OR_EXEC" exit_or_exec.c
}

setup() {
    enter_work_directory
    LIB=$WORK/libone.so
    build_library "$LIB"
}

traced() { rm -f trace && run "$JNIGUARD" run --trace trace -- "$@"; }
passes() { run -0 "$JNIGUARD" report --check "$@"; }

# incomplete WORDS REPORT-ARGUMENT...: report calls the trace incomplete, and prints WORDS.
incomplete() {
    run -1 "$JNIGUARD" report --check --ignore '*' "${@:2}"
    assert_reported 'incomplete trace'
    assert_output --partial "$1"
}

@test "each process numbers its records in the order of the file, and ends them with its status" {
    local line=''
    for _ in {1..40}; do line+="open $WORK/$RANDOM.so "; done
    traced "$HOST" thread "$line" thread "$line" fork "$line" thread "$line" join
    assert_equal "$(jq -sc 'group_by(.proc) | map(map(.seq) == [range(1; length + 1)])' trace)" '[true,true]'
    assert_equal "$(tail -n 1 trace | jq -c '[.event, .status]')" '["end",0]'
    traced "$EXIT_OR_EXEC" "$LIB" none - -
    assert_equal "$(tail -n 1 trace | jq -c '[.event, .status]')" '["end",3]'
    passes trace
    assert_line 'Checked 1 load in 1 process'
}

@test "--partial accepts a missing head or tail, and says so, but no gap" {
    traced "$HOST" load web "$LIB" unload 1
    tail -n 2 trace >rotated
    incomplete 'records before seq 6' rotated
    passes --partial rotated
    assert_line 'Checked 0 loads in 1 process; 1 has no start in the trace'
    head -n -1 trace >running
    incomplete "the last thing it did was to unload $LIB" running
    passes --partial --format json running
    assert_equal "$(jq -c .coverage <<<"$output")" \
        '{"processes":1,"loads":1,"without_start":0,"without_end":1,"without_seq":0}'
    sed 2,5d trace >gap
    incomplete 'lacks 4 of this process'\''s records, the first with seq 2' --partial gap
}

@test "records may come in any order and more than once, and a repeat does not fill a gap" {
    traced "$HOST" load web "$LIB" unload 1
    split -l 2 trace part
    passes partad partab partaa partac partab
    incomplete 'lacks 2' partaa partab partab partad
}

@test "learn needs no end, and warns of a gap" {
    traced "$HOST" load web "$LIB" unload 1
    run -0 "$JNIGUARD" learn <(head -n -1 trace)
    run -1 "$JNIGUARD" learn <(sed 4d trace)
    assert_output --partial 'the first with seq 4'
}

@test "an unknown result makes a trace incomplete" {
    local record
    for record in "$(load_record 1 /a.so deniee)" "$(load_record 1 /a.so loaded '"would":"deniee"')" \
        "$(load_record 1 /a.so loaded '"result":null')" "$(onload_record 1 /a.so jni_erq)"; do
        echo "$record" >trace
        incomplete 'the result for /a.so is unknown' --partial trace
    done
}

@test "the process that the user started must write an end record, and its children need not" {
    traced "$EXIT_OR_EXEC" "$LIB" _exit - -
    incomplete "the last thing it did was to load $LIB" trace
    traced sh -c "$EXIT_OR_EXEC $LIB _exit - -; true"
    passes trace
    assert_line 'Checked 1 load in 1 process; 1 has no end in the trace'
    traced "$HOST" open "$LIB" fork "open $LIB"
    passes trace
}

@test "an Android app need not write an end record" {
    { start_record /system/bin/app_process64 && good_load 1 /a.so; } | numbered >trace
    passes trace
    sed -i s/app_process64/dalvikvm64/ trace # It leaves by _exit.
    run -0 "$JNIGUARD" report --check trace
    sed -i s/dalvikvm64/toybox/ trace
    incomplete 'no end record' trace
}

@test "a wrapper may exec a program that writes nothing" {
    traced "$EXIT_OR_EXEC" "$LIB" execv /bin/true word
    passes trace
    assert_line 'Checked 1 load in 1 process'
}

@test "a signal handler may call exec while the allocator is locked" {
    echo 'static volatile int armed;
        void *__libc_malloc(size_t), *__libc_realloc(void *, size_t);
        void *malloc(size_t size) { if (armed) _exit(9); return __libc_malloc(size); }
        void *realloc(void *old, size_t size) { if (armed) _exit(9); return __libc_realloc(old, size); }
        int main(int count, char **words) { dlopen(words[count - 1], RTLD_LAZY); armed = 1; execl("/bin/true", "true", (char *)0); }' >locked.c
    fixture_cc -include dlfcn.h -include unistd.h -rdynamic -o locked locked.c -ldl
    run -0 "$JNIGUARD" run --trace trace-%p ./locked "$LIB"
    passes trace-*
}

@test "a plain load is recorded before its constructors run, in a child too" {
    build_library libcrash.so '-DIN_CONSTRUCTOR=raise(SIGKILL)'
    traced sh -c "$HOST open ./libcrash.so; true"
    run -1 "$JNIGUARD" report --check --partial trace
    assert_reported 'load never returned' "$WORK/libcrash.so"
    run "$JNIGUARD" run "$HOST" open ./libcrash.so
    assert_line "jniguard: loading $WORK/libcrash.so"
}

@test "a destructor that crashes leaves no end record, and a destructor's load is recorded before the end record" {
    echo '__attribute__((destructor)) static void last(void) { LAST; }' >last.c
    fixture_cc -shared -fPIC -include signal.h '-DLAST=raise(SIGKILL)' -o libcrash.so last.c
    traced "$HOST" open ./libcrash.so
    incomplete 'no end record' trace
    fixture_cc -shared -fPIC -include dlfcn.h "-DLAST=dlopen(\"$LIB\", RTLD_LAZY)" -o libloader.so last.c
    traced "$HOST" open ./libloader.so
    passes trace
    assert_line 'Checked 2 loads in 1 process'
    # Here the process loads nothing until the shim's own destructor has run.
    rm trace
    env JNIGUARD_TRACE=trace "LD_PRELOAD=$JNIGUARD_SHIM:$WORK/libloader.so" "$HOST" say nothing
    passes trace
    assert_line 'Checked 1 load in 1 process'
}

@test "a process may exit while its other threads load" {
    local line=''
    for _ in {1..300}; do line+="open $WORK/$RANDOM.so "; done
    for _ in {1..30}; do
        traced "$HOST" open "$LIB" thread "$line" thread "$line" sleep 2
        passes trace
    done
    { start_record && record load_begin '"id":1,"kind":"plain","path":"/a.so"' && record end '"status":0'; } | numbered >trace
    passes trace
}

@test "report's memory stays flat for a million records of one process among 100,000 other processes" {
    ! grep -qa '__[at]san_init' "$JNIGUARD" || skip "a sanitizer needs more memory than the limit"
    awk 'function emit(pid, seq, fields) { printf "{\"v\":1,\"pid\":%d,\"proc\":\"a\",%s,\"seq\":%d}\n", pid, fields, seq }
        BEGIN {
            for (n = 1; n <= 1000000; n++)
                emit(1, n, "\"event\":\"load\",\"id\":" n ",\"path\":\"/a.so\",\"result\":\"loaded\"")
            for (pid = 2; pid <= 100000; pid++) emit(pid, 1, "\"event\":\"end\"")
            emit(1, n, "\"event\":\"end\"")
        }' >trace
    run -0 prlimit --data=30000000 "$JNIGUARD" report --check trace
    assert_line 'Checked 1000000 loads in 100000 processes'
}
