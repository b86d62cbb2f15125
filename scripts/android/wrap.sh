#!/system/bin/sh
# wrap.sh PROGRAM [ARGUMENT]...: runs PROGRAM, usually app_process, with jniguard preloaded.
# Android calls it from lib/ABI/ of a debuggable APK, or through the property wrap.PROCESS.
#
# It looks beside itself for:
#   libjniguard.so   the shim; or lib/libjniguard.so and lib64/libjniguard.so
#   jniguard.json    optional: the policy
#   jniguard.conf    optional: shell assignments, such as JNIGUARD_FORMAT=json
#
# An app gets the options that let a debugger attach, unless JNIGUARD_JDWP is 0.
# The shell is mksh. Its here-documents need a temporary directory, which an app lacks.
# shellcheck shell=ksh

complain() {
    print -r -- "jniguard: $1" >&2
    # Android discards an app's standard error, so write to logcat too.
    if command -v log >/dev/null; then log -p e -t jniguard "$1"; fi
}

fail() {
    complain "$1"
    exit 2
}

# read_text FILE: sets $text to the content of FILE in UTF-8, with LF line ends and no byte-order mark.
read_text() {
    typeset encoding='' has_nul=''
    [ -r "$1" ] || fail "cannot read $1; check its mode and its SELinux label"
    IFS='' read -r -d '' text <"$1" && has_nul=yes
    case $text in
    $'\377\376'*) encoding=UTF-16LE ;;
    $'\376\377'*) encoding=UTF-16BE ;;
    esac
    if [ -n "$encoding" ]; then
        text=$(iconv -f "$encoding" -t UTF-8 <"$1") ||
            fail "$1 is marked as $encoding, and iconv is missing or cannot convert it; save it as UTF-8"
    elif [ -n "$has_nul" ]; then
        fail "$1 has NUL bytes, as UTF-16 does, but no byte-order mark; save it as UTF-8"
    fi
    text=${text//$'\357\273\277'/}
    text=${text//$'\r\n'/$'\n'}
    text=${text//$'\r'/$'\n'}
}

# assign LINE PLACE: exports what a line of jniguard.conf sets.
# shellcheck disable=SC2295 # $blank is a pattern
assign() {
    typeset blank=$'[ \t]' line name code
    line=${1##*($blank)}
    line=${line##export+($blank)}
    case $line in
    '' | '#'*) return ;;
    *([!\#\"\'])@($'\342\200'[$'\230\231\234\235']|$'\302\240')*)
        fail "$2: $1 has a curly quote or a no-break space; use plain ones"
        ;;
    +([A-Za-z0-9_])+($blank)=*) line=${line%%+($blank)=*}=${line##+([!=])=*($blank)} ;;
    esac
    code=${line%%$blank#*}
    case ${code//[$'\302'-$'\364']+([$'\200'-$'\277'])/} in
    *[$'\200'-$'\377']*) fail "$2: the value of ${line%%=*} is in a legacy code page; save the file as UTF-8" ;;
    esac
    name=${line%%=*}
    case $name in
    "$line" | '' | [0-9]* | *[!A-Za-z0-9_]*) fail "$2: $1 is not of the form NAME=VALUE" ;;
    JNIGUARD_*([A-Z0-9_])) ;;
    [Jj][Nn][Ii][Gg][Uu][Aa][Rr][Dd]_*) fail "$2: write $name in capitals" ;;
    esac
    # Try the line in a subshell first. A syntax error would end this shell, and in "A=b c" the c
    # would run as a command and leave A unset.
    (unset "$name" && eval "$line" && eval "[ -n \"\${$name+set}\" ]") >/dev/null 2>&1 </dev/null ||
        fail "$2: $1 does not set $name; quote a value that has blanks or punctuation, and close each quote"
    set -a
    eval "$line"
    set +a
}

# is_script TEXT: succeeds if some line starts with a shell command or ends in a backslash.
# "set" does not count, because "set NAME=VALUE" is a Windows assignment that must be reported.
# shellcheck disable=SC2295 # $blank is a pattern
is_script() {
    typeset blank=$'[ \t\n]' rest=$1 word
    while [ -n "$rest" ]; do
        word=${rest##*($blank)}
        word=${word%%$blank*}
        case $word in
        '' | export | set | '#'* | *=*) ;;
        *) command -v -- "$word" >/dev/null && return ;;
        esac
        case ${rest%%$'\n'*} in
        *([!\#])\\) return ;;
        esac
        rest=${rest#*$'\n'}
    done
    return 1
}

read_settings() {
    typeset text number=0
    read_text "$1"
    text+=$'\n'
    if is_script "$text"; then
        set -a
        eval "$text"
        set +a
        return
    fi
    while [ -n "$text" ]; do
        number=$((number + 1))
        assign "${text%%$'\n'*}" "$1:$number"
        text=${text#*$'\n'}
    done
}

# Prints the options that let a debugger attach. Zygote leaves out its own when it runs a wrapper.
debugger_options() {
    typeset level
    level=$(getprop ro.build.version.sdk 2>/dev/null)
    case $level in
    '' | *[!0-9]*)
        complain "getprop gives no API level, so a debugger cannot attach to this app"
        return
        ;;
    esac
    # A preview of Android reports the API level of the previous release.
    case $(getprop ro.build.version.preview_sdk) in
    [1-9]*) level=$((level + 1)) ;;
    esac
    if ((level >= 28)); then
        print -r -- -XjdwpProvider:adbconnection -XjdwpOptions:suspend=n,server=y
    elif ((level == 27)); then
        print -r -- -Xrunjdwp:transport=dt_android_adb,suspend=n,server=y
    fi
    if ((level == 27 || level == 28)); then print -r -- -Xcompiler-option --debuggable; fi
}

[ $# -gt 0 ] || fail "wrap.sh needs a program to run"
case $0 in
/*) here=${0%/*} ;;
*/*) here=$PWD/${0%/*} ;;
*) here=$PWD ;;
esac

shim=$here/libjniguard.so
if [ ! -f "$shim" ]; then
    case $(readlink -f "$1" 2>/dev/null || echo "$1") in
    *64) shim=$here/lib64/libjniguard.so ;;
    *) shim=$here/lib/libjniguard.so ;;
    esac
fi
[ -f "$shim" ] || fail "there is no $here/libjniguard.so, nor $shim; put the shim for this ABI there"
case $shim in
*[' :']*) fail "LD_PRELOAD cannot carry the space or colon in $shim; use another directory" ;;
esac

if [ -f "$here/jniguard.json" ]; then
    export JNIGUARD_POLICY="${JNIGUARD_POLICY:-$here/jniguard.json}"
fi
if [ -f "$here/jniguard.conf" ]; then read_settings "$here/jniguard.conf"; fi

case ${JNIGUARD_JDWP:-1} in
0) ;;
1)
    case " $* " in
    *' -XjdwpProvider:'* | *' -Xrunjdwp:'*) ;; # An outer wrapper has added debugger options.
    *' com.android.internal.os.WrapperInit '*) # Only zygote starts this class.
        program=$1
        shift
        # shellcheck disable=SC2046 # each word is an option
        set -- "$program" $(debugger_options) "$@"
        ;;
    esac
    ;;
*) fail "JNIGUARD_JDWP is $JNIGUARD_JDWP; it takes 0 or 1" ;;
esac

# Set LD_PRELOAD last, because a tool of another ABI, such as getprop, would not start with it.
export LD_PRELOAD="$shim${LD_PRELOAD:+:$LD_PRELOAD}"
exec "$@"
