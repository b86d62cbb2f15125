#!/usr/bin/env bats
# `report --check` on real JVMs: it passes only a run that is whole and healthy.
# bats file_tags=jvm
load ../../helpers/jvm

setup_file() { build_driver; }

setup() {
    enter_work_directory
    LIB=$WORK/libone.so
    build_library "$LIB"
    RANDOM=${GATE_SEED:-1}
}

teardown() { jniguard_stop KILL; }

await_line() {
    for _ in {1..600}; do
        grep -qsx "$1" log && return
        sleep 0.05
    done
    fail "the driver never printed $1"
}

# start_driver: returns once the driver has loaded $LIB, which then waits for steps on the descriptor $STEPS.
start_driver() {
    driver_command
    mkfifo steps
    exec {STEPS}<>steps
    # shellcheck disable=SC2016 # for the shell
    jniguard_start sh -c 'exec "$@" <steps >log' sh "${DRIVER[@]}" load web "$LIB" stdin
    await_line ready
}

@test "a real trace never passes once any record is deleted, or cut at any place" {
    run_driver load web "$LIB" call web count collect web
    report
    assert_success
    local count number
    count=$(wc -l <"$JNIGUARD_LAST_TRACE")
    for ((number = 1; number <= count; number++)); do
        sed "${number}d" "$JNIGUARD_LAST_TRACE" >"deleted-$number"
        head -n $((number - 1)) "$JNIGUARD_LAST_TRACE" >"stopped-$number"
        awk -v number="$number" -v seed=$RANDOM 'BEGIN { srand(seed) }
            function write(kind, text) { printf "%s", (NR == number ? text : $0 "\n") >(kind "-" number) }
            { at = 1 + int(rand() * (length($0) - 1))
              write("cut", substr($0, 1, at) "\n"); write("glued", substr($0, 1, at)); write("headless", substr($0, at + 1) "\n") }' \
            "$JNIGUARD_LAST_TRACE"
    done
    for damaged in {deleted,stopped,cut,glued,headless}-*; do
        run -1 "$JNIGUARD" report --check --ignore '*' "$damaged"
    done
}

@test "a JVM that is killed at any moment never passes, whether it was started directly or as a child" {
    driver_command
    local round
    for round in {1..20}; do
        rm -f trace
        local command=(timeout -s KILL "$(printf '0.%03d' $((RANDOM % (round * 15) + 1)))")
        if ((round % 2)); then
            command=("$JNIGUARD" run --trace trace "${command[@]}")
        else
            command+=("$JNIGUARD" run --trace trace)
        fi
        run -137 "${command[@]}" "${DRIVER[@]}" load web "$LIB" churn 2 "$WORK/libabsent"
        touch trace
        run -1 "$JNIGUARD" report --check --ignore '*' trace
    done
}

@test "a crash fails --check even if its log is not found, and the report names the last step" {
    library_from "$LIB" 'int Java_plugin_Plugin_count(void) { return *(volatile int *)8; }'
    local options=("-XX:ErrorFile=$WORK/crash.log")
    ((JAVA_RELEASE == 8)) || options+=(-XX:-CreateCoredumpOnCrash)
    run_driver "${options[@]}" load web "$LIB" call web count
    rm crash.log
    report
    assert_failure
    assert_output --regexp "no end record.*the last thing it did was to finish loading $LIB"
}

@test "a JVM that hangs in an agent's constructor fails, even with --partial" {
    build_library "$LIB" '-DIN_CONSTRUCTOR=SAY("waiting"); pause()'
    jniguard_start "${JAVA[@]}" "-agentpath:$LIB" -version >log
    await_line 'waiting one'
    run -1 "$JNIGUARD" report --check --partial "$JNIGUARD_LAST_TRACE"
    assert_reported 'load never returned' "$LIB"
}

@test "a running JVM passes with --partial, and without it once it has been stopped" {
    start_driver
    report
    assert_failure
    assert_line --partial 'still runs'
    run -0 "$JNIGUARD" report --check --partial "$JNIGUARD_LAST_TRACE"
    jniguard_stop TERM
    assert_equal "$(jniguard_query 'select(.event == "end").status')" 143
    report
    assert_success
}

@test "a JVM that is detached has ended its trace, and begins another when attached again" {
    start_driver
    "$JNIGUARD" detach "$JNIGUARD_PID"
    report
    assert_success
    "$JNIGUARD" attach --trace second "$JNIGUARD_PID"
    cp "$LIB" libtwo.so
    echo "load batch $WORK/libtwo.so" >&"$STEPS"
    await_line 'batch: ok'
    jniguard_stop TERM
    run -0 "$JNIGUARD" report --check second
    run -0 "$JNIGUARD" report --check "$JNIGUARD_LAST_TRACE" second
}

@test "a missing agent is a problem, but the JDK's own probes are not" {
    local option
    for option in "-agentpath:$WORK/libapm.so" -agentlib:apm; do
        run_driver "$option" say nothing
        report
        assert_reported 'failed (not_found)'
        assert_line --regexp '^jniguard: .*libapm.so, but'
        run "$JNIGUARD" run --quiet "${JAVA[@]}" "$option" -version
        assert_line --regexp '^jniguard: .*\(failed to load .*libapm.so'
    done
    run_driver -XX:+UnlockDiagnosticVMOptions -XX:+PrintStubCode say nothing
    jniguard_assert_failed '*hsdis*' not_found
    run -0 "$JNIGUARD" report --check --strict "$JNIGUARD_LAST_TRACE"
}

@test "an error whose stack the VM hides fails, and a run with no such error passes" {
    local option
    for option in -XX:-StackTraceInThrowable -XX:MaxJavaStackTraceDepth={2,7}; do
        run_driver "$option" load web "$LIB" call web count
        report
        assert_success
        run_driver "$option" library web absent
        jniguard_assert_failed libabsent.so not_found
        report
        assert_failure
    done
    run_driver -XX:-StackTraceInThrowable call web count
    report
    assert_failure
    assert_reported 'warning (hidden_error)'
}

@test "a baseline does not waive another file at the same path" {
    write_policy '{"allow": []}'
    run_driver --policy "$POLICY" load web "$LIB"
    local known=$JNIGUARD_LAST_TRACE
    run_driver --policy "$POLICY" load web "$LIB"
    run -0 "$JNIGUARD" report --check --baseline "$known" "$JNIGUARD_LAST_TRACE"
    echo changed >>"$LIB"
    run_driver --policy "$POLICY" load web "$LIB"
    run -1 "$JNIGUARD" report --check --baseline "$known" "$JNIGUARD_LAST_TRACE"
}

@test "JNIGUARD_IGNORE silences problems in text, and changes nothing that is loaded or recorded" {
    build_library libangry.so -DRETURNS=JNI_ERR
    build_library other/libbad.so
    write_policy '{"allow": ["."], "deny": ["other"]}'
    driver_command
    local guarded=("$JNIGUARD" run --policy "$POLICY") glob
    local steps=(call web count library web absent load web "$WORK/libangry.so" load web "$WORK/other/libbad.so")
    for glob in plugin.Plugin 'count:libabsent.so:libangry*:*/other/*'; do
        JNIGUARD_IGNORE=$glob run "${guarded[@]}" --quiet "${DRIVER[@]}" "${steps[@]}"
        refute_line --regexp '^jniguard'
        refute_line 'constructor bad'
    done
    JNIGUARD_IGNORE=libabsent.so run "${guarded[@]}" --quiet "${DRIVER[@]}" "${steps[@]}"
    assert_equal "$(grep -c '^jniguard' <<<"$output")" 3
    JNIGUARD_IGNORE='*' "${guarded[@]}" --trace trace "${DRIVER[@]}" "${steps[@]}"
    run -1 "$JNIGUARD" report --check trace
    assert_line '4 problems'
}

@test "a JVM under jsvc keeps its records after it gives up root" {
    ((EUID == 0)) || skip 'needs root'
    command -v jsvc >/dev/null || skip 'jsvc is not installed; see scripts/setup'
    local home
    home=$(mktemp -d /tmp/jsvc.XXXXXX) && chmod 755 "$home" && cp "$LIB" "$home" && cd "$home"
    echo 'public class Service { public void init(String[] words) {} public void stop() {} public void destroy() {}
        public void start() { System.load(System.getProperty("library")); System.exit(0); } }' >Service.java
    compile_java Service.java
    local jsvc=("$(command -v jsvc)" -nodetach -home "$JAVA_HOME" -user nobody -pidfile "$home/pid" -Xmx256m -XX:-UsePerfData
        -cp "$home:/usr/share/java/commons-daemon.jar" "-Dlibrary=$home/libone.so")
    "${jsvc[@]}" Service || { rm -r "$home" && skip 'jsvc cannot start this JDK'; }
    "$JNIGUARD" run --trace trace "${jsvc[@]}" Service
    mv trace "$WORK" && cd "$WORK" && rm -r "$home"
    run -0 "$JNIGUARD" report --check trace
    assert_line --partial 'libone.so: loaded'
}

@test "a JVM with the shim as an agent keeps its records after a library gives up root" {
    ((EUID == 0)) || skip 'needs root'
    build_library "$LIB" '-DIN_ONLOAD=if (setuid(65534) == 0) SAY("dropped")'
    driver_command "-agentpath:$JNIGUARD_SHIM=trace=$WORK/trace"
    run "${DRIVER[@]}" load web "$LIB"
    assert_line 'dropped one'
    run -0 "$JNIGUARD" report --check trace
}
