#!/usr/bin/env bash
# Writes a small DEX file with fields, native methods and a call of System.loadLibrary, if smali is installed.
set -euo pipefail
command -v smali >/dev/null || exit 0
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
# shellcheck source=tests/fixtures/android/app.bash
source "$OLDPWD/tests/fixtures/android/app.bash"

mkdir tree
class com/example/Seed '.field public a:J' '.field static count:I' 'native plain()V' 'native wide(J[Ljava/lang/String;)[I' \
    "$(loading seed)"
class a/b "$(loading other guarded)"
cp tree/classes.dex "$1"
