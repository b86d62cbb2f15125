# For suites that run a real JVM, the one in $JAVA_HOME. scripts/test runs tests/jvm on each JDK.
# shellcheck source=tests/helpers/shim.bash
source "$(dirname "${BASH_SOURCE[0]}")/shim.bash"

# The compiler and headers are always $JAVA_HOME's, but a target may bring the runtime.
JRE=${TEST_JRE:-$JAVA_HOME}
# Debian's JDK 8 has no release file.
JAVA_RELEASE=$(sed -nE 's/^JAVA_VERSION="(1\.)?([0-9]+).*/\2/p' "$JRE/release" 2>/dev/null || echo 8)
JAVA=("${LAUNCHER[@]:-$JRE/bin/java}" -Xmx512m -XX:+UseSerialGC -XX:TieredStopAtLevel=1 -XX:-UsePerfData)
if ((JAVA_RELEASE >= 22)); then
    JAVA+=(--enable-native-access=ALL-UNNAMED)
fi
CLASSES=$BATS_RUN_TMPDIR/classes-$JAVA_RELEASE

# not_emulated REASON
not_emulated() { [[ -z ${EMULATED:-} ]] || skip "$1"; }

# Compiles fixtures/java/Driver.java and its plug-in, once in a run. Call it from setup_file.
build_driver() {
    [[ -d $CLASSES ]] && return
    mkdir -p "$CLASSES/driver" "$CLASSES/plugin"
    "$JAVA_HOME/bin/javac" -d "$CLASSES/driver" "$FIXTURES/java/Driver.java"
    "$JAVA_HOME/bin/javac" -d "$CLASSES/plugin" "$FIXTURES/java/plugin/Plugin.java"
}

# Sets $DRIVER to the command that runs the driver, with these VM options. Its steps follow it.
driver_command() {
    DRIVER=("${JAVA[@]}" "$@" -cp "$CLASSES/driver" "-Dplugin=$CLASSES/plugin/" Driver)
}

# drive [--policy FILE] [--audit] [-VM-OPTION]... STEP...: runs the driver under the shim.
drive() {
    local ours=() options=()
    while [[ $1 == -* ]]; do
        case $1 in
        --policy) ours+=("$1" "$2") && shift ;;
        --audit) ours+=("$1") ;;
        *) options+=("$1") ;;
        esac
        shift
    done
    driver_command "${options[@]}"
    jniguard_run "${ours[@]}" -- "${DRIVER[@]}" "$@"
}

# Like drive, and the output and status must be what they are without the shim.
drive_unchanged() {
    drive "$@"
    local bare bare_status=0
    while [[ $1 == -* ]]; do
        [[ $1 == --policy ]] && shift
        shift
    done
    bare=$(target_run "${DRIVER[@]}" "$@" 2>&1) || bare_status=$?
    assert_output "$bare"
    assert_equal "${status:-}" "$bare_status"
}

# library_from OUTPUT SOURCE [CC-OPTION]...: a library from a few lines of C.
library_from() {
    mkdir -p "$(dirname "$1")"
    fixture_cc -w -shared -fPIC -include jni.h -o "$1" -x c - -x none -Wl,--no-as-needed "${@:3}" <<<"$2"
}

# refute_message TEXT: no message of the last run holds it.
refute_message() {
    assert_equal "$(jniguard_query '.message // empty' | grep -F -- "$1")" ''
}

# Runs `report --check` on the last trace.
report() { run "$JNIGUARD" report --check "$JNIGUARD_LAST_TRACE"; }

# await_log PATTERN: waits for the Tomcat that start_tomcat started to log it.
await_log() {
    for _ in {1..600}; do
        grep -q "$1" log && return
        kill -0 "$TOMCAT" 2>/dev/null || break
        sleep 0.2
    done
    fail "Tomcat never logged \"$1\": $(cat log)"
}

# start_tomcat COMMAND...: returns once it is up. Its output goes to ./log, and $TOMCAT is its pid.
start_tomcat() {
    # Emptied here, or await_log could read an earlier run's before the child has opened it.
    : >log
    "$@" >>log 2>&1 3>&- &
    TOMCAT=$!
    await_log 'Server startup in'
}

# stop_tomcat SIGNAL: does nothing if none runs, so teardown may call it.
stop_tomcat() {
    [[ -z ${TOMCAT:-} ]] || { kill "-$1" "$TOMCAT" && wait "$TOMCAT"; } 2>/dev/null || true
    TOMCAT=
}
