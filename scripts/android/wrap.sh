#!/system/bin/sh
# wrap.sh PROGRAM [ARGUMENT]...: runs PROGRAM, as a rule app_process, with jniguard preloaded.
# Android calls it from lib/ABI/ of a debuggable APK, or through the property wrap.PACKAGE.
#
# It looks beside itself for:
#   libjniguard.so   the shim; or lib/libjniguard.so and lib64/libjniguard.so
#   jniguard.json    optional: the policy
#   jniguard.conf    optional: shell assignments, such as JNIGUARD_FORMAT=json
# shellcheck shell=sh

fail() {
    echo "jniguard: $1" >&2
    # An app's standard error leads nowhere.
    if command -v log >/dev/null; then log -p e -t jniguard "$1"; fi
    exit 2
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
if [ -f "$here/jniguard.conf" ]; then
    set -a
    # shellcheck source=/dev/null
    . "$here/jniguard.conf"
    set +a
fi

# Last of all: a helper of another ABI would refuse to start with it.
export LD_PRELOAD="$shim${LD_PRELOAD:+:$LD_PRELOAD}"
exec "$@"
