# Setup for every suite: loads the assertion libraries, sets the paths of the built programs, and clears
# the environment variables that would affect the shim or a JVM.
bats_require_minimum_version 1.8.0
export BATS_LIB_PATH=${BATS_LIB_PATH:-}:/usr/lib/bats:/usr/local/lib/bats
bats_load_library bats-support
bats_load_library bats-assert

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd -P)
BUILD=${BUILD:-$ROOT/build}
export ROOT BUILD
export JNIGUARD=$BUILD/jniguard
export JNIGUARD_SHIM=$BUILD/libjniguard.so
unset JNIGUARD_POLICY JNIGUARD_MODE JNIGUARD_TRACE JNIGUARD_FORMAT JNIGUARD_VERBOSE JNIGUARD_QUIET JNIGUARD_IGNORE
unset JAVA_TOOL_OPTIONS _JAVA_OPTIONS JDK_JAVA_OPTIONS

# overwrite FILE OFFSET BYTES: patches FILE in place. BYTES may hold printf escapes, such as \x7f.
overwrite() {
    printf '%b' "$3" | dd of="$1" bs=1 seek="$2" conv=notrunc status=none
}

# compile_java JAVAC-ARGUMENT...: runs the javac of $JAVA_HOME, with options that make it start quickly.
compile_java() {
    "$JAVA_HOME/bin/javac" -J-Xmx512m -J-XX:+UseSerialGC -J-XX:TieredStopAtLevel=1 "$@"
}

digest() { sha256sum "$1" | cut -d' ' -f1; }

# assert_reported KIND [LIBRARY]: asserts that the report in $output has a problem of this kind, such as
# "failed (not_found)", that names LIBRARY.
assert_reported() {
    KIND="  kind     $1," LIBRARY=${2:-} awk '/^jniguard: / { problem = "" } { problem = problem $0 }
        index($0 ",", ENVIRON["KIND"]) == 1 && index(" " problem, " " ENVIRON["LIBRARY"]) { found = 1 }
        END { exit !found }' <<<"${output:-}" || fail "no \"$*\" in: $output"
}
