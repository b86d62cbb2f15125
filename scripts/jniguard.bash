# A bats helper: run a command under jniguard, then assert on what it loaded. It needs jq.
#
#   load /usr/share/jniguard/jniguard
#
#   @test "only our codec is loaded" {
#       jniguard_run --policy policy.json -- java -jar app.jar
#       jniguard_assert_loaded 'libcodec*.so'
#       jniguard_assert_onload 'libcodec*.so' ok
#   }
#
# LIBRARY is a file name or, if it has a slash, a real path; `*` in it matches anything. The trace
# of the last run is $JNIGUARD_LAST_TRACE. JNIGUARD_SHIM may name the object to preload.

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

# Runs VAR=value... COMMAND. A suite may define it again to run programs elsewhere.
jniguard_exec() {
    env "$@"
}

# jniguard_run [--policy FILE] [--audit] [--] [VAR=value]... COMMAND...
# Like bats's `run`: sets $status, $output and $lines.
jniguard_run() {
    local settings=() shim scratch=${BATS_TEST_TMPDIR:-$BATS_FILE_TMPDIR}
    shim=$(_jniguard_shim) || return
    # The linker splits LD_PRELOAD at white space and colons, and expands $LIB and its like.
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
    run jniguard_exec "LD_PRELOAD=$shim${LD_PRELOAD:+:$LD_PRELOAD}" JNIGUARD_FORMAT=json \
        "JNIGUARD_TRACE=${JNIGUARD_LAST_TRACE//%/%%}" "${settings[@]}" "$@"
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

# A trace that is empty, or has lost records, cannot show that something did not happen.
_jniguard_trace_is_whole() {
    local counts
    counts=$(jniguard_query '.dropped // 0') || return
    if [[ -z $counts ]]; then
        echo "jniguard: the trace is empty, so it refutes nothing; the command loaded nothing, or ran without the shim" >&2
        return 1
    fi
    [[ $counts != *[1-9]* ]] || _jniguard_fail "records were dropped, so the trace refutes nothing"
}

# _jniguard_expect yes|no WHAT LIBRARY DETAIL CONDITION, where the condition sees $detail.
_jniguard_expect() {
    local found
    [[ $1 == yes ]] || _jniguard_trace_is_whole || return
    found=$(jniguard_query "about(\$library) | select($5) | 1" --arg library "$3" --arg detail "$4") ||
        return
    if [[ $1 == yes && -z $found ]] || [[ $1 == no && -n $found ]]; then
        _jniguard_fail "expected $2 for $3${4:+ ($4)}"
    fi
}

# _jniguard_expect_load yes|no WHAT LIBRARY LOADER CONDITION
_jniguard_expect_load() {
    _jniguard_expect "${@:1:4}" \
        ".event == \"load\" and (\$detail == \"\" or .loader.name == \$detail) and ($5)"
}

# jniguard_assert_loaded LIBRARY [LOADER-NAME]
jniguard_assert_loaded() {
    _jniguard_expect_load yes "a load" "$1" "${2:-}" '.result == "loaded"'
}

# Prints as JSON strings the paths and names of all that was or may have been mapped for LOADER:
# a load that never ended counts, as does one that was refused or found after its constructors had run.
_jniguard_mapped_names() {
    # shellcheck disable=SC2016 # jq's variables
    jniguard_query 'map(select(.id)) | group_by([.proc, .id])[]
        | select($loader == "" or any(.loader.name == $loader))
        | select(any(.cause == "unchecked_file" or .late) or (any(.event | startswith("load"))
            and (map(select(.event == "load")) | all(.result | endswith("loaded")))))
        | .[] | select((.event | startswith("load")) or .cause == "unchecked_file")
        | .path, .requested, .dependencies[]?, .aliases[]? | values | @json' --slurp --arg loader "$1"
}

# _jniguard_is_linked LIBRARY FILE: whether LIBRARY, or one so named beside FILE, leads to that file.
_jniguard_is_linked() {
    local pattern=$1 link
    [[ $pattern == */* ]] || pattern=${2%/*}/$1
    pattern=${pattern//\\/\\\\} pattern=${pattern//\[/\\[} pattern=${pattern//\?/\\?}
    while IFS= read -r link; do
        [[ ! $link -ef $2 ]] || return 0
    done < <(compgen -G "$pattern")
    return 1
}

# jniguard_refute_loaded LIBRARY [LOADER-NAME]: by any name, and not as a dependency either.
jniguard_refute_loaded() {
    local names name found
    _jniguard_trace_is_whole && names=$(_jniguard_mapped_names "${2:-}" | sort -u) || return
    found=$(jq --raw-output --arg library "$1" "$_jniguard_matching"' select(is_library($library))' <<<"$names") ||
        return
    while [[ -z $found ]] && IFS= read -r name; do
        [[ $name != /* ]] || ! _jniguard_is_linked "$1" "$name" || found=$name
    done < <(jq --raw-output . <<<"$names")
    [[ -z $found ]] || _jniguard_fail "expected no load for $1${2:+ ($2)}, but there was one of ${found%%$'\n'*}"
}

# jniguard_assert_denied LIBRARY [LOADER-NAME]; an audited denial counts.
jniguard_assert_denied() {
    _jniguard_expect_load yes "a denial" "$1" "${2:-}" '(.would // .result) == "denied"'
}

# jniguard_assert_conflict LIBRARY [LOADER-NAME], of the loader that came second.
jniguard_assert_conflict() {
    _jniguard_expect_load yes "a conflict" "$1" "${2:-}" '(.would // .result) == "conflict"'
}

# jniguard_assert_failed LIBRARY CAUSE
jniguard_assert_failed() {
    _jniguard_expect yes "a failure" "$1" "$2" ".event == \"load\" and .cause == \$detail"
}

# jniguard_assert_onload LIBRARY ok|absent|jni_err|bad_version|exception
jniguard_assert_onload() {
    _jniguard_expect yes "a JNI_OnLoad result" "$1" "$2" \
        ".event == \"onload\" and .result == \$detail"
}

# jniguard_assert_warning CAUSE [LIBRARY]
jniguard_assert_warning() {
    _jniguard_expect yes "a warning" "${2:-*}" "$1" ".event == \"warning\" and .cause == \$detail"
}

# jniguard_refute_warning [CAUSE]
jniguard_refute_warning() {
    _jniguard_expect no "no warning" '*' "${1:-}" \
        ".event == \"warning\" and (\$detail == \"\" or .cause == \$detail)"
}
