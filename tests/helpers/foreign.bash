# Helpers for suites that use libraries through JNA, jffi and the foreign function API.
# They run fixtures/java/foreign/Steps.java, which lists the steps.
# shellcheck source=tests/helpers/jvm.bash
source "$(dirname "${BASH_SOURCE[0]}")/jvm.bash"

JARS=/usr/share/java
JNI_DIRECTORY=/usr/lib/$(cc -print-multiarch)/jni
BINDINGS=$JARS/jna.jar:$JARS/jnr-ffi.jar:$JARS/jffi.jar:$JARS/asm-all.jar:$JARS/jnr-x86asm.jar

# APIS lists the APIs that this machine and JDK have. A test that holds for all of them loops over it.
APIS=()
[[ ! -f $JARS/jna.jar ]] || APIS+=(jna)
[[ ! -f $JARS/jnr-ffi.jar ]] || ((JAVA_RELEASE < 11)) || APIS+=(jffi)
((JAVA_RELEASE < 22)) || APIS+=(ffm)

# Compiles the steps for each API, once in a bats run. Call it from setup_file.
build_steps() {
    local api
    for api in "${APIS[@]}"; do
        [[ -d $CLASSES-$api ]] || { mkdir "$CLASSES-$api" &&
            compile_java -cp "$BINDINGS" -d "$CLASSES-$api" "$FIXTURES"/java/foreign/{Steps,"$api"/App}.java; }
    done
}

# Makes lib/libanswer.so.1.2, with the SONAME and a link libanswer.so.1. $LIB is its real path.
set_up_foreign() {
    ((${#APIS[@]} > 0)) || skip "needs JNA (Debian: libjna-java), JNR (libjnr-ffi-java) or JDK 22"
    enter_work_directory
    LIB=$WORK/lib/libanswer.so.1.2
    library_from "$LIB" 'int get_answer(void) { return 42; }' -Wl,-soname,libanswer.so.1
    ln -s libanswer.so.1.2 lib/libanswer.so.1
    VM_OPTIONS=()
}

# use_api API: sets $API, or skips the test.
use_api() {
    API=$1
    [[ " ${APIS[*]} " == *" $1 "* ]] || skip "jna needs libjna-java, jffi needs libjnr-ffi-java and JDK 11, and ffm needs JDK 22"
}

# Sets the array STEPS to the command that runs the steps with $API and $VM_OPTIONS.
steps_command() {
    STEPS=("${JAVA[@]}" "-Djava.library.path=$JNI_DIRECTORY" "-Djna.boot.library.path=$JNI_DIRECTORY" "-Djna.tmpdir=$WORK"
        "-Djna.library.path=$WORK/lib" "-Djnr.ffi.library.path=$WORK/lib" "${VM_OPTIONS[@]}"
        -cp "$CLASSES-$API:$BINDINGS:$WORK/app.jar" Steps)
    ((JAVA_RELEASE < 23)) || STEPS=("${STEPS[0]}" --sun-misc-unsafe-memory-access=allow "${STEPS[@]:1}")
    echo "with $API"
}

# run_steps STEP...: runs the steps with a JSON trace, and with $POLICY if it exists.
run_steps() {
    local options=()
    [[ ! -f $POLICY ]] || options=(--policy "$POLICY")
    steps_command
    jniguard_run "${options[@]}" -- "${STEPS[@]}" "$@"
}

# run_steps_in_text [--quiet] [--verbose] STEP...: runs the steps with text on standard error.
# Sets the array SAID to the shim's lines, except those about JNA's and jffi's own libraries.
run_steps_in_text() {
    local options=()
    [[ ! -f $POLICY ]] || options=(--policy "$POLICY")
    while [[ $1 == --* ]]; do options+=("$1") && shift; done
    steps_command
    run "$JNIGUARD" run "${options[@]}" -- "${STEPS[@]}" "$@"
    mapfile -t SAID < <(grep '^jniguard: ' <<<"${output:-}" | grep -vE 'for com.(sun.jna.Native|kenai.jffi)')
}

# assert_said GLOB...: asserts that the shim printed exactly one line for each GLOB, in order.
assert_said() {
    local glob index=0
    ((${#SAID[@]} == $#)) || fail "expected $# lines from the shim in: ${output:-}" || return
    for glob; do
        # shellcheck disable=SC2053 # the argument is a glob
        [[ ${SAID[index++]} == "jniguard: "$glob ]] || fail "no line \"$glob\" in: ${output:-}" || return
    done
}

# assert_problems LINE...: asserts that `report --check` finds these problems, each as "KIND CAUSE FILE-NAME".
assert_problems() {
    run "$JNIGUARD" report --check --format json "$JNIGUARD_LAST_TRACE"
    assert_equal "$(jq -r '.problems[] | "\(.kind) \(.cause) \(.path // .requested // "" | split("/") | last)"' <<<"$output")" \
        "$(printf '%s\n' "$@")"
    assert_equal "${status:-}" $(($# > 0))
}
