# Helpers that build classes, libraries and JARs for `check` and `learn`. Libraries for other
# platforms are faked with this machine's compiler, since nothing runs them.
# shellcheck source=tests/helpers/jvm.bash
source "$(dirname "${BASH_SOURCE[0]}")/jvm.bash"

ARCH=$(uname -m)
export ARCH

# classes DIRECTORY SOURCE...: compiles each SOURCE, which is Java text with no public class.
classes() {
    local sources count=0 source
    sources=$(mktemp -d -p "$BATS_TEST_TMPDIR")
    for source in "${@:2}"; do
        count=$((count + 1))
        printf '%s\n' "$source" >"$sources/S$count.java"
    done
    mkdir -p "$1"
    compile_java -encoding UTF-8 -d "$1" "$sources"/*.java
}

# exporting FILE 'FUNCTION...' [CC-OPTION]...: builds a library that exports those functions.
exporting() {
    local name source=
    for name in $2; do
        source+="jint $name(JavaVM *vm, void *unused) { return JNI_VERSION_1_6; }"
    done
    library_from "$1" "$source" "${@:3}"
}

# stand_in SONAME SYMBOL@VERSION...: builds stubs/SONAME with those symbols, to link against.
stand_in() {
    local symbol
    mkdir -p stubs
    for symbol in "${@:2}"; do
        echo "${symbol#*@} { ${symbol%@*}; };"
    done >stubs/versions
    library_from "stubs/$1" "$(for symbol in "${@:2}"; do echo "void ${symbol%@*}(void) {}"; done)" \
        -nostdlib "-Wl,-soname,$1" ${2:+-Wl,--version-script=stubs/versions}
}

# for_musl FILE 'FUNCTION...': builds a library that depends on musl.
for_musl() {
    stand_in "libc.musl-$ARCH.so.1"
    exporting "$@" -nostdlib "stubs/libc.musl-$ARCH.so.1"
}

# for_riscv FILE 'FUNCTION...' [CC-OPTION]...: builds a library, and sets its e_machine to RISC-V.
for_riscv() {
    exporting "$@"
    overwrite "$1" 18 '\xf3\x00'
}

# jars COMMAND ARGUMENT...: writes an archive or a fake library; see fixtures/cli/jars.py.
jars() { python3 "$FIXTURES/cli/jars.py" "$@"; }

# facts FILTER ARGUMENT...: runs `check --format json`, and filters $output through jq.
facts() {
    run --separate-stderr "$JNIGUARD" check --format json "${@:2}"
    output=$(jq -r "$1" <<<"$output")
}
