# Helpers for suites that run programs under the shim. They build fixtures, write policies and check the trace.
# shellcheck source=tests/helpers/common.bash
source "$(dirname "${BASH_SOURCE[0]}")/common.bash"
# shellcheck source=scripts/jniguard.bash
source "$ROOT/scripts/jniguard.bash"
# shellcheck source=tests/targets/native.bash
source "$ROOT/tests/targets/${TEST_TARGET:-native}.bash"

FIXTURES=$ROOT/tests/fixtures
JAVA_HOME=${JAVA_HOME:-$(dirname "$(dirname "$(realpath "$(command -v javac)")")")}

# Overrides the function in scripts/jniguard.bash, so that jniguard_run starts programs on the test target.
jniguard_exec() {
    target_run "$@"
}

fixture_cc() {
    target_cc -std=gnu11 -D_GNU_SOURCE -Wall -Wextra -I"$ROOT/include" \
        -isystem "$JAVA_HOME/include" -isystem "$JAVA_HOME/include/linux" "$@"
}

# build_shared OUTPUT SOURCE [CC-OPTION]...
build_shared() {
    mkdir -p "$(dirname "$1")"
    fixture_cc -shared -fPIC -o "$1" "$FIXTURES/$2" -Wl,--no-as-needed "${@:3}" -ldl
}

# build_library DIR/libNAME.so [CC-OPTION]...: builds a JNI library from fixtures/library.c, which lists the options.
build_library() {
    local name=${1##*/lib} option cached
    set -- "$1" "-DNAME=\"${name%.so}\"" "${@:2}"
    for option in "${@:2}"; do
        [[ $option == -D* ]] || { build_shared "$1" library.c "${@:2}"; return; }
    done
    # A library that depends on nothing but its macros is compiled once for each suite and compiler.
    cached=$BATS_FILE_TMPDIR/libraries/$(printf '%s\0' "${TEST_CC:-}" "${@:2}" | cksum | tr ' ' -)
    [[ -f $cached ]] || build_shared "$cached" library.c "${@:2}" || return
    install -D "$cached" "$1"
}

# build_program OUTPUT SOURCE [CC-OPTION]...
build_program() {
    mkdir -p "$(dirname "$1")"
    fixture_cc -fPIE -pie -pthread -o "$1" "$FIXTURES/$2" -Wl,--no-as-needed "${@:3}" -ldl
}

# Builds fixtures/host.c as $HOST. Call it from setup_file.
build_host() {
    export HOST=$BATS_FILE_TMPDIR/host
    build_program "$HOST" host.c -rdynamic
}

# Changes into a new, empty directory. Sets $WORK to its real path, and $POLICY to $WORK/policy.json.
enter_work_directory() {
    WORK=$(realpath "$BATS_TEST_TMPDIR")/work
    POLICY=$WORK/policy.json
    mkdir "$WORK" && cd "$WORK" || return
}

write_policy() {
    printf '%s\n' "$1" >"$POLICY"
}

# assert_trace LIBRARY FILTER EXPECTED...: applies the jq FILTER to the last trace's records about LIBRARY,
# and asserts that it prints the EXPECTED lines.
assert_trace() {
    assert_equal "$(jniguard_query "about(\$library) | $2" --arg library "$1")" \
        "$(printf '%s\n' "${@:3}")"
}

# assert_results LIBRARY RESULT...: asserts that the loads of LIBRARY had exactly these results, in order.
assert_results() {
    assert_trace "$1" 'select(.event == "load") | .result' "${@:2}"
}

# assert_message LIBRARY TEXT...: asserts that each TEXT appears in the trace's messages about LIBRARY.
assert_message() {
    local messages text
    messages=$(jniguard_query "about(\$library) | .message // empty" --arg library "$1")
    for text in "${@:2}"; do
        [[ $messages == *"$text"* ]] || fail "no \"$text\" in: $messages" || return
    done
}

# assert_line_count N LINE: asserts that $output contains LINE exactly N times.
assert_line_count() {
    assert_equal "$(grep -cxF -- "$2" <<<"${output:-}") times: $2" "$1 times: $2"
}

# skip_unless_libc LIBC... REASON: skips the test unless the target uses one of the named C libraries.
skip_unless_libc() {
    [[ " ${*:1:$#-1} " == *" $TARGET_LIBC "* ]] || skip "${*: -1}"
}
