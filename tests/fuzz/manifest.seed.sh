#!/usr/bin/env bash
# Writes manifests as text and as compiled XML, and in aapt2's protobuf format if that is installed.
set -euo pipefail
cp tests/fixtures/android/manifest/* "$1"
# shellcheck source=tests/fixtures/android/app.bash
source tests/fixtures/android/app.bash
command -v aapt2 >/dev/null && [[ -f $FRAMEWORK ]] || exit 0
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

APP_HAS='android:debuggable="true"' INSIDE='<uses-native-library android:name="libOpenCL.so"/>'
compile_manifest "$1/binary"
compile_manifest "$1/protobuf" --proto-format
