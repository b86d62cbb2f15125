# For suites that run programs under the shim: fixtures, policies and assertions on the trace.
# shellcheck source=tests/helpers/common.bash
source "$(dirname "${BASH_SOURCE[0]}")/common.bash"
# shellcheck source=scripts/jniguard.bash
source "$ROOT/scripts/jniguard.bash"
# shellcheck source=tests/targets/native.bash
source "$ROOT/tests/targets/${TEST_TARGET:-native}.bash"

FIXTURES=$ROOT/tests/fixtures
JAVA_HOME=${JAVA_HOME:-$(dirname "$(dirname "$(realpath "$(command -v javac)")")")}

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

# build_library DIR/libNAME.so [CC-OPTION]...: a JNI library; fixtures/library.c lists its options.
build_library() {
    local name=${1##*/lib}
    build_shared "$1" library.c "-DNAME=\"${name%.so}\"" "${@:2}"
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

# Makes an empty directory current, and sets $WORK to its real path and $POLICY to a file in it.
enter_work_directory() {
    WORK=$(realpath "$BATS_TEST_TMPDIR")/work
    POLICY=$WORK/policy.json
    mkdir "$WORK" && cd "$WORK" || return
}

write_policy() {
    printf '%s\n' "$1" >"$POLICY"
}

# assert_trace LIBRARY FILTER EXPECTED...: the filter's results over the records about LIBRARY.
assert_trace() {
    assert_equal "$(jniguard_query "about(\$library) | $2" --arg library "$1")" \
        "$(printf '%s\n' "${@:3}")"
}

# assert_results LIBRARY RESULT...: every load of it, in order.
assert_results() {
    assert_trace "$1" 'select(.event == "load") | .result' "${@:2}"
}

# assert_message LIBRARY TEXT...: the messages about it hold each text.
assert_message() {
    local messages text
    messages=$(jniguard_query "about(\$library) | .message // empty" --arg library "$1")
    for text in "${@:2}"; do
        [[ $messages == *"$text"* ]] || fail "no \"$text\" in: $messages" || return
    done
}

# assert_count N LINE: the last output has that line N times.
assert_count() {
    assert_equal "$(grep -cxF -- "$2" <<<"${output:-}") times: $2" "$1 times: $2"
}

# only_on LIBC... REASON
only_on() {
    [[ " ${*:1:$#-1} " == *" $TARGET_LIBC "* ]] || skip "${*: -1}"
}
