# Lets a bats test run a command under jniguard and assert on what it loaded. Needs jq.
#
#   load /usr/share/jniguard/jniguard
#
#   @test "only our codec is loaded" {
#       jniguard_run --policy policy.json -- java -jar app.jar
#       jniguard_assert_loaded 'libcodec*.so'
#       jniguard_assert_onload 'libcodec*.so' ok
#   }
#
# LIBRARY is a file name or, if it has a slash, a path; `*` in it matches anything. The trace
# of the last run is $JNIGUARD_LAST_TRACE. JNIGUARD_SHIM may name the shim to preload.

_jniguard_home=$(dirname "$(realpath -- "${BASH_SOURCE[0]}")")

_jniguard_shim() {
    local candidate
    for candidate in "${JNIGUARD_SHIM:-}" "$_jniguard_home"/../build/libjniguard.so \
        "$_jniguard_home"/../../lib{,64,/*}/libjniguard.so; do
        if [[ -f $candidate ]]; then
            realpath "$candidate"
            return
        fi
        [[ -z ${JNIGUARD_SHIM:-} ]] || break
    done
    echo "jniguard: cannot find ${JNIGUARD_SHIM:-libjniguard.so}; set JNIGUARD_SHIM to its path" >&2
    return 1
}

# Runs VAR=value... COMMAND. A suite may redefine this function to run programs elsewhere.
jniguard_exec() {
    env "$@"
}

# _jniguard_launch FUNCTION ARGUMENT...: starts a new trace, and calls FUNCTION VAR=value... COMMAND.
_jniguard_launch() {
    local launch=$1 settings=() shim scratch=${BATS_TEST_TMPDIR:-$BATS_FILE_TMPDIR}
    shift
    shim=$(_jniguard_shim) || return
    # The linker splits LD_PRELOAD at white space and colons, and expands tokens such as $LIB.
    if [[ $shim == *[[:space:]:\$]* ]]; then
        ln -sf "$shim" "$scratch/libjniguard.so" || return
        shim=$scratch/libjniguard.so
    fi
    while [[ ${1:-} == --* ]]; do
        case $1 in
        --policy) settings+=("JNIGUARD_POLICY=$(realpath -ms -- "$2")") && shift ;;
        --audit) settings+=(JNIGUARD_MODE=audit) ;;
        --) shift && break ;;
        *) echo "jniguard_run: unknown option $1; use --policy FILE or --audit" >&2 && return 2 ;;
        esac
        shift
    done
    JNIGUARD_LAST_TRACE=$(mktemp "$scratch/trace-XXXXXX.jsonl")
    "$launch" "LD_PRELOAD=$shim${LD_PRELOAD:+:$LD_PRELOAD}" JNIGUARD_FORMAT=json \
        "JNIGUARD_TRACE=${JNIGUARD_LAST_TRACE//%/%%}" "${settings[@]}" "$@"
}

_jniguard_in_foreground() { run jniguard_exec "$@"; }

# Descriptor 3 is closed, because bats waits for every process that holds it open.
_jniguard_in_background() {
    env "$@" 3>&- &
    JNIGUARD_PID=$!
}

# jniguard_run [--policy FILE] [--audit] [--] [VAR=value]... COMMAND...
# Works like bats's `run`, and sets $status, $output and $lines.
jniguard_run() { _jniguard_launch _jniguard_in_foreground "$@"; }

# Starts a server in the background, with jniguard_run's arguments, and sets $JNIGUARD_PID.
jniguard_start() { _jniguard_launch _jniguard_in_background "$@"; }

# jniguard_stop [SIGNAL]: stops the server of jniguard_start and waits. A second call does nothing.
jniguard_stop() {
    [[ -z ${JNIGUARD_PID:-} ]] || { kill -s "${1:-TERM}" "$JNIGUARD_PID" && wait "$JNIGUARD_PID"; } 2>/dev/null || true
    JNIGUARD_PID=
}

# shellcheck disable=SC2016 # jq's variables
_jniguard_matching='def is_library($library):
        ($library | split("*") | map(gsub("(?<c>[^\\w])"; "\\\(.c)")) | join(".*")) as $pattern
        | if $library | contains("/") then . else split("/") | last // "" end
        | test("\\A\($pattern)\\z"; "p");'

# jniguard_query FILTER [JQ-OPTION]...
# Applies a jq filter to each record of the last run. `about($library)` selects by LIBRARY.
jniguard_query() {
    if [[ ! -f ${JNIGUARD_LAST_TRACE:-} ]]; then
        echo "jniguard: there is no trace; call jniguard_run first" >&2
        return 2
    fi
    jq --raw-output --compact-output "${@:2}" "$_jniguard_matching"'
        def about($library): select(.path // .requested // "" | is_library($library));
        '"$1" "$JNIGUARD_LAST_TRACE"
}

_jniguard_fail() {
    {
        echo "jniguard: $1. The trace has:"
        jniguard_query 'select(.event == "load" or .event == "onload" or .event == "warning")
            | select(.rule // "" | startswith("builtin") | not)
            | ["  " + .event, .result, .would, .cause, .path // .requested, .loader.name, .message]
            | map(values) | join(" ")'
    } >&2
    return 1
}

# A trace that is empty, or has lost records, cannot show that something did not happen. A missing
# `end` record is accepted, because a test may kill its server, or query the trace while it runs.
_jniguard_trace_is_whole() {
    local state
    state=$(jniguard_query 'if length == 0 then "empty"
        elif any(.dropped > 0) or (group_by([.pid, .proc]) | any(map(.seq | values) | unique | length != (last // 0)))
        then "lost" else "whole" end' --slurp) || return
    if [[ $state == empty ]]; then
        echo "jniguard: the trace is empty, so it refutes nothing; the command loaded nothing, or ran without the shim" >&2
        return 1
    fi
    [[ $state == whole ]] || _jniguard_fail "records were dropped, so the trace refutes nothing"
}

# Fails if no loader in the trace has the name $1, since a typo would pass every refutation.
_jniguard_has_loader() {
    local names
    [[ -n $1 ]] || return 0
    names=$(jniguard_query '.loader.name // empty' | sort -u) || return
    grep -qxF -- "$1" <<<"$names" ||
        _jniguard_fail "no loader in the trace is named $1; its loaders are: ${names//$'\n'/, }"
}

# _jniguard_is_linked LIBRARY FILE: succeeds if LIBRARY is a link to FILE. A LIBRARY with no slash
# is looked for in the directory of FILE.
_jniguard_is_linked() {
    local pattern=$1 link
    [[ $pattern == */* ]] || pattern=${2%/*}/$1
    pattern=${pattern//\\/\\\\} pattern=${pattern//\[/\\[} pattern=${pattern//\?/\\?}
    while IFS= read -r link; do
        [[ ! $link -ef $2 ]] || return 0
    done < <(compgen -G "$pattern")
    return 1
}

# _jniguard_find LIBRARY DETAIL FILTER: prints a name that matches LIBRARY, if there is one. The
# filter is given the records of each load as an array, sees $detail, and yields paths and names.
_jniguard_find() {
    local names name
    # shellcheck disable=SC2016 # jq's variables
    names=$(jniguard_query 'def own_names: .[] | .path as $path
            | .path, .requested, (.needs_rule[]? | select(.path == $path) | .alias);
        [group_by([.pid, .proc, .id])[] | '"$3"' | values] | unique[] | @json' --slurp --arg detail "$2") || return
    jq --raw-output --arg library "$1" "$_jniguard_matching"' select(is_library($library))' <<<"$names" |
        grep -m 1 '' && return
    while IFS= read -r name; do
        [[ $name == /* ]] && _jniguard_is_linked "$1" "$name" && echo "$name" && break
    done < <(jq --raw-output . <<<"$names")
    return 0
}

# _jniguard_expect WHAT LIBRARY DETAIL FILTER
_jniguard_expect() {
    local found
    found=$(_jniguard_find "${@:2}") || return
    [[ -n $found ]] || _jniguard_fail "expected $1 for $2${3:+ ($3)}"
}

# _jniguard_expect_load WHAT LIBRARY LOADER CONDITION [NAMES]
_jniguard_expect_load() {
    _jniguard_has_loader "$3" && _jniguard_expect "${@:1:3}" "select(any(.event == \"load\"
        and (\$detail == \"\" or .loader.name == \$detail) and ($4))) | ${5:-own_names}"
}

# jniguard_assert_loaded LIBRARY [LOADER-NAME]: passes if it loaded under any name or as a dependency.
jniguard_assert_loaded() {
    _jniguard_expect_load "a load" "$1" "${2:-}" '.result == "loaded"' \
        'own_names, (.[] | .dependencies[]?, .aliases[]?)'
}

# jniguard_refute_loaded LIBRARY [LOADER-NAME]: passes if LIBRARY was not loaded. A load that never
# ended counts as loaded, as does a library that was refused or found after its constructors had run.
jniguard_refute_loaded() {
    local found
    _jniguard_trace_is_whole && _jniguard_has_loader "${2:-}" || return
    # shellcheck disable=SC2016 # jq's variables
    found=$(_jniguard_find "$1" "${2:-}" 'select($detail == "" or any(.loader.name == $detail))
        | select(any(.cause == "unchecked_file" or .late) or (any(.event | startswith("load"))
            and (map(select(.event == "load")) | all(.result | endswith("loaded")))))
        | .[] | select((.event | startswith("load")) or .cause == "unchecked_file")
        | .path, .requested, .dependencies[]?, .aliases[]?') || return
    [[ -z $found ]] || _jniguard_fail "expected no load for $1${2:+ ($2)}, but there was one of $found"
}

# jniguard_assert_denied LIBRARY [LOADER-NAME]: a denial in audit mode counts too.
jniguard_assert_denied() {
    _jniguard_expect_load "a denial" "$1" "${2:-}" '(.would // .result) == "denied"'
}

# jniguard_assert_conflict LIBRARY [LOADER-NAME]: LOADER-NAME is the loader that came second.
jniguard_assert_conflict() {
    _jniguard_expect_load "a conflict" "$1" "${2:-}" '(.would // .result) == "conflict"'
}

# jniguard_assert_failed LIBRARY CAUSE
jniguard_assert_failed() {
    _jniguard_expect "a failure" "$1" "$2" "select(any(.event == \"load\" and .cause == \$detail)) | own_names"
}

# jniguard_assert_onload LIBRARY ok|absent|jni_err|bad_version|exception
jniguard_assert_onload() {
    _jniguard_expect "a JNI_OnLoad result" "$1" "$2" \
        "select(any(.event == \"onload\" and .result == \$detail)) | own_names"
}

# jniguard_assert_warning CAUSE [LIBRARY]
jniguard_assert_warning() {
    # shellcheck disable=SC2016 # jq's variables
    _jniguard_expect "a warning" "${2:-*}" "$1" '(.[] | select(.event == "warning" and .cause == $detail)
        | .path) as $path | $path // "no file", (map(select(.path == $path)) | own_names)'
}

# jniguard_refute_warning [CAUSE]
jniguard_refute_warning() {
    local found
    # shellcheck disable=SC2016 # jq's variables
    _jniguard_trace_is_whole && found=$(jniguard_query 'select(.event == "warning"
        and ($cause == "" or .cause == $cause)) | 1' --arg cause "${1:-}") || return
    [[ -z $found ]] || _jniguard_fail "expected no warning${1:+ ($1)}"
}
