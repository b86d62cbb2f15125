# Helpers for suites that run the JVM in $JAVA_HOME. scripts/test runs a suite tagged "jvm" on each JDK.
# shellcheck source=tests/helpers/shim.bash
source "$(dirname "${BASH_SOURCE[0]}")/shim.bash"

# javac and jni.h always come from $JAVA_HOME, but a file in tests/targets may name another JRE in $TEST_JRE.
JRE=${TEST_JRE:-$JAVA_HOME}
# A JRE with no release file is taken to be Java 8, because Debian's JDK 8 has none.
JAVA_RELEASE=$(sed -nE 's/^JAVA_VERSION="(1\.)?([0-9]+).*/\2/p' "$JRE/release" 2>/dev/null || echo 8)
JAVA=("${LAUNCHER[@]:-$JRE/bin/java}" -Xmx512m -XX:+UseSerialGC -XX:TieredStopAtLevel=1 -XX:-UsePerfData)
if ((JAVA_RELEASE >= 22)); then
    JAVA+=(--enable-native-access=ALL-UNNAMED)
fi
CLASSES=$BATS_RUN_TMPDIR/classes-$JAVA_RELEASE

# skip_if_emulated REASON: skips the test if the JVM runs under qemu.
skip_if_emulated() { [[ -z ${EMULATED:-} ]] || skip "$1"; }

# Compiles fixtures/java/Driver.java and its plug-in, once in a bats run. Call it from setup_file.
build_driver() {
    [[ -d $CLASSES ]] && return
    mkdir -p "$CLASSES/driver" "$CLASSES/plugin"
    compile_java -d "$CLASSES/driver" "$FIXTURES/java/Driver.java"
    compile_java -d "$CLASSES/plugin" "$FIXTURES/java/plugin/Plugin.java"
}

# driver_command [VM-OPTION]...: sets the array DRIVER to the command that runs fixtures/java/Driver.java.
# The caller appends the driver's steps, such as `load web libfoo.so`.
driver_command() {
    DRIVER=("${JAVA[@]}" "$@" -cp "$CLASSES/driver" "-Dplugin=$CLASSES/plugin/" Driver)
}

# run_driver [--policy FILE] [--audit] [-VM-OPTION]... STEP...: runs Driver.java under the shim.
run_driver() {
    local shim_options=() options=()
    while [[ $1 == -* ]]; do
        case $1 in
        --policy) shim_options+=("$1" "$2") && shift ;;
        --audit) shim_options+=("$1") ;;
        *) options+=("$1") ;;
        esac
        shift
    done
    driver_command "${options[@]}"
    jniguard_run "${shim_options[@]}" -- "${DRIVER[@]}" "$@"
}

# Runs Driver.java with and without the shim, and asserts that the output and exit status are equal.
# Takes the arguments of `run_driver`.
run_driver_unchanged() {
    run_driver "$@"
    local bare bare_status=0
    while [[ $1 == -* ]]; do
        [[ $1 == --policy ]] && shift
        shift
    done
    bare=$(target_run "${DRIVER[@]}" "$@" 2>&1) || bare_status=$?
    assert_output "$bare"
    assert_equal "${status:-}" "$bare_status"
}

# library_from OUTPUT SOURCE [CC-OPTION]...: builds a shared library from the C code in the string SOURCE.
library_from() {
    mkdir -p "$(dirname "$1")"
    fixture_cc -w -shared -fPIC -include jni.h -o "$1" -x c - -x none -Wl,--no-as-needed "${@:3}" <<<"$2"
}

# refute_message TEXT: asserts that no message in the last trace contains TEXT.
refute_message() {
    assert_equal "$(jniguard_query '.message // empty' | grep -F -- "$1")" ''
}

# Runs `report --check` on the last trace.
report() { run "$JNIGUARD" report --check "$JNIGUARD_LAST_TRACE"; }

# await_log PATTERN: waits until Tomcat writes PATTERN to ./log. Fails if Tomcat exits or two minutes pass.
await_log() {
    for _ in {1..600}; do
        grep -q "$1" log && return
        kill -0 "$TOMCAT" 2>/dev/null || break
        sleep 0.2
    done
    fail "Tomcat never logged \"$1\": $(cat log)"
}

# start_tomcat COMMAND...: starts Tomcat with COMMAND, and waits until it is up. Sends its output to ./log,
# and sets $TOMCAT to its pid.
start_tomcat() {
    # Empty the log before starting Tomcat, or await_log could match a line from an earlier run.
    : >log
    "$@" >>log 2>&1 3>&- &
    TOMCAT=$!
    await_log 'Server startup in'
}

# stop_tomcat SIGNAL: stops Tomcat and waits for it. Does nothing if Tomcat is not running, so teardown may call it.
stop_tomcat() {
    [[ -z ${TOMCAT:-} ]] || { kill "-$1" "$TOMCAT" && wait "$TOMCAT"; } 2>/dev/null || true
    TOMCAT=
}

# assert_found TEXT...: asserts that the messages of `report`, which searches further than the shim, have each TEXT.
assert_found() {
    local messages text
    messages=$("$JNIGUARD" report --format json "$JNIGUARD_LAST_TRACE" | jq -r '.problems[].message')
    for text; do
        [[ $messages == *"$text"* ]] || fail "no \"$text\" in: $messages" || return
    done
}
