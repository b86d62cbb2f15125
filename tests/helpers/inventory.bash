# Helpers for the suites of `jniguard inventory`.
# shellcheck source=tests/helpers/explain.bash
source "$(dirname "${BASH_SOURCE[0]}")/explain.bash"

# record_run COMMAND...: runs a program, and appends its records to ./trace.
record_run() { "$JNIGUARD" run --trace trace -- "$@" >printed; }

# listed NAME FILTER: sets $output to what the jq FILTER gives for each file whose path has NAME in it.
listed() {
    run -0 --separate-stderr "$JNIGUARD" inventory --format json trace
    output=$(jq -r --arg name "$1" ".files[] | select(.path | contains(\$name)) | $2" <<<"$output")
}

# open_library FILE: loads a library from a C program.
open_library() {
    [[ -x host ]] || gcc -o host "$FIXTURES/cli/linker_host.c" -ldl
    record_run ./host "$1" lazy || true
}
