#!/usr/bin/env bats
# What the text format prints at each verbosity, and how repeated records are counted.
load ../../helpers/shim

setup_file() { build_host; }

setup() {
    enter_work_directory
    GOOD=$WORK/lib/libgood.so BAD=$WORK/other/libbad.so
    build_library "$GOOD"
    build_library "$BAD"
    write_policy '{"allow": ["lib"]}'
}

# text [OPTION]... -- STEP...: runs the host, and puts the shim's text in $output.
text() {
    local options=()
    while [[ $1 != -- ]]; do options+=("$1") && shift; done
    output=$("$JNIGUARD" run --policy "$POLICY" "${options[@]}" "$HOST" "${@:2}" 2>&1 >/dev/null)
    mapfile -t lines < <(printf '%s' "$output")
}

# repeat COUNT STEPS: prints STEPS COUNT times, as the argument of the host's `thread` step.
repeat() { printf "$2 %.0s" $(seq "$1"); }

# total FILTER: prints the number of matching records in the last trace, including repeats.
total() { jq -s "map(select($1) | .repeats // 1) | add // 0" "$JNIGUARD_LAST_TRACE"; }

@test "a healthy library takes two lines however often it is loaded, and none with --quiet" {
    build_library lib/libplain.so -DNO_ONLOAD
    local steps=(load web "$GOOD" load web "$GOOD" unload 2 unload 1)
    text -- "${steps[@]}"
    assert_equal "${#lines[@]}" 2
    assert_line --index 1 --partial 'by rule allow[0] lib; JNI_OnLoad returned JNI_VERSION_1_6'
    text -- load web lib/libplain.so
    assert_equal "${#lines[@]}" 2
    assert_line --index 1 --partial '; it has no JNI_OnLoad'
    text -- begin web open "$GOOD" end
    assert_line --index 1 --partial "loaded $GOOD"
    text -- open "$GOOD"
    assert_equal "${#lines[@]}" 2
    assert_line --index 0 "jniguard: loading $GOOD"
    text --quiet -- "${steps[@]}" open libabsent.so
    assert_output ''
    text --verbose -- "${steps[@]}"
    assert_line --partial 'calling JNI_OnLoad'
    assert_line --partial 'unloaded'
}

@test "text names a library before its JNI_OnLoad runs, even one that was mapped already" {
    build_library lib/libdies.so '-DIN_ONLOAD=raise(SIGKILL)'
    build_library lib/libtop.so -Llib -ldies "-Wl,-rpath,$WORK/lib"
    run "$JNIGUARD" run "$HOST" load web lib/libtop.so load web lib/libdies.so
    assert_line --partial "jniguard: loaded $WORK/lib/libdies.so"
}

@test "--quiet and JNIGUARD_QUIET show every problem" {
    build_library lib/libangry.so -DRETURNS=-1
    JNIGUARD_QUIET=1 text -- load web "$BAD" load web lib/libabsent.so load web lib/libangry.so \
        load web "$GOOD" load batch "$GOOD"
    assert_equal "$(cut -d' ' -f2 <<<"$output" | xargs)" 'denied the JNI_OnLoad conflict:'
    JNIGUARD_QUIET=1 text --verbose -- open "$GOOD"
    assert_line --partial loaded
    run -2 "$JNIGUARD" run --quiet --verbose true
}

@test "after a hundred similar records, repeats are counted, and the report's totals are exact" {
    build_library lib/libgone.so
    build_library lib/libneedy.so -Llib -lgone
    rm lib/libgone.so
    jniguard_run --policy "$POLICY" "$HOST" load web "$GOOD" thread "$(repeat 1500 'load web other/libbad.so')" \
        thread "$(repeat 700 'load batch lib/libgood.so load web lib/libneedy.so load web lib/libgood.so')" join
    assert [ "$(wc -l <"$JNIGUARD_LAST_TRACE")" -lt 1400 ]
    assert_equal "$(jq -s 'map(select(.result == "denied"))[:100] | map(.repeats) | unique' -c "$JNIGUARD_LAST_TRACE")" '[null]'
    run "$JNIGUARD" report --format json "$JNIGUARD_LAST_TRACE"
    assert_equal "$(jq -c '.problems | map([.kind, .count]) | sort' <<<"$output")" \
        '[["conflict",700],["denied",1500],["failed",700]]'
    assert_equal "$(jq '[.. | .already_loaded? // empty] | add' <<<"$output")" 700
}

@test "the text format counts repeats too" {
    text -- thread "$(repeat 1000 'open other/libbad.so')" join
    assert [ "${#lines[@]}" -lt 110 ]
    assert_equal "$(sed -E 's/.* \(([0-9]+) times\)$/\1/; t; s/.*/1/' <<<"$output" | jq -s add)" 1000
}

@test "a recovered probe is still no problem when its records are counted as repeats" {
    jniguard_run "$HOST" thread "$(repeat 500 'load web ./libgood.so load web lib/libgood.so')" join
    run -0 "$JNIGUARD" report --check "$JNIGUARD_LAST_TRACE"
    assert_line '  tried ./libgood.so (not_found), 500 times'
}

@test "a forked child neither repeats nor hides its parent's count" {
    jniguard_run --policy "$POLICY" "$HOST" thread "$(repeat 150 'open other/libbad.so')" join \
        fork 'open other/libbad.so open lib/libgood.so'
    assert_equal "$(total '.result == "denied"')" 151
}

@test "a load that may run code writes load_begin, however often it has failed or succeeded" {
    build_library lib/libcrash.so '-DIN_CONSTRUCTOR=if (access("armed", F_OK) == 0) raise(SIGKILL)'
    touch flag
    local cycles='' handle
    for handle in {1..150}; do cycles+="load web lib/libcrash.so unload $handle "; done
    jniguard_run "$HOST" thread "$cycles" join rename flag armed load web lib/libcrash.so
    run -1 "$JNIGUARD" report --check "$JNIGUARD_LAST_TRACE"
    assert_reported 'load never returned' "$WORK/lib/libcrash.so"
    jniguard_run "$HOST" thread "$(repeat 150 'load web lib/libnew.so')" join \
        rename lib/libcrash.so lib/libnew.so load web lib/libnew.so
    assert_equal "$(total '.result == "failed"')" 150
    assert_equal "$(tail -n 1 "$JNIGUARD_LAST_TRACE" | jq -r .event)" load_begin
}

@test "a JNI_OnLoad that fails again and again is counted as a repeat with its load, until it succeeds" {
    build_library lib/libangry.so '-DRETURNS=(access("mended", F_OK) ? -1 : JNI_VERSION_1_6)'
    touch flag
    local cycles='' handle
    for handle in {1..1000}; do cycles+="begin web open lib/libangry.so onload close $handle end "; done
    jniguard_run "$HOST" thread "$cycles" join rename flag mended load web lib/libangry.so unload 1001 \
        load web lib/libangry.so
    assert [ "$(wc -l <"$JNIGUARD_LAST_TRACE")" -lt 600 ]
    assert_equal "$(tail -n 5 "$JNIGUARD_LAST_TRACE" | jq -r .event | xargs)" 'load_begin load onload_begin onload end'
    run "$JNIGUARD" report --format json "$JNIGUARD_LAST_TRACE"
    assert_equal "$(jq -c '[.problems[] | .kind, .count]' <<<"$output")" '["onload_failed",1000]'
    assert_equal "$(jq -c '[.processes[].loaders[].libraries[] | .load.loaded, .onload.jni_err, .unloads]' <<<"$output")" \
        '[1002,1000,1001]'
}

@test "repeats are still counted when there are more distinct loads than counters" {
    local steps=() thousand number line
    for thousand in 1 2 3; do
        line=''
        for number in {1..1000}; do line+="open /$thousand/$number open other/libbad.so "; done
        steps+=(thread "$line" join)
    done
    jniguard_run --policy "$POLICY" "$HOST" "${steps[@]}" thread "$(repeat 1000 'open other/libbad.so')" join
    assert_equal "$(total '.result == "denied"') $(total '.result == "failed"')" '4000 3000'
    assert [ "$(grep -c '"denied"' "$JNIGUARD_LAST_TRACE")" -lt 3010 ]
}

@test "a trace named stdout, - or none is a file, and a warning says what was probably meant" {
    local name
    for name in stdout:stderr -:stderr none:off; do
        text "--trace=${name%:*}" -- open "$GOOD"
        assert_equal "${#lines[@]}" 1
        assert_output --regexp "\"${name%:*}\" is taken as a file name; write ${name#*:} "
        assert [ -s "./${name%:*}" ]
        run env "LD_PRELOAD=$JNIGUARD_SHIM" "JNIGUARD_TRACE=${name%:*}" "$HOST" open "$GOOD" open "$BAD"
        assert_equal "$(grep -c 'is taken as a file name' <<<"$output")" 1
    done
    text --trace ./stdout -- open "$GOOD"
    assert_output ''
}
