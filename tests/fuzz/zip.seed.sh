#!/usr/bin/env bash
# Writes small archives: stored, deflated with fixed and dynamic Huffman codes, ZIP64, streamed,
# with a comment, and with a launch script.
set -euo pipefail
seeds=$1
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

mkdir -p lib/x86
seq 300 >lib/x86/libnumbers.so
yes short | head -n 9 >lib/x86/libshort.so || true
rm -f "$seeds"/*.zip
zip -qrX0 "$seeds/stored.zip" lib
zip -qr9 "$seeds/deflated.zip" lib
zip -qrX -fz "$seeds/wide.zip" lib
zip -qrX - lib | cat >"$seeds/streamed.zip"
echo 'a comment' | zip -qXz "$seeds/comment.zip" lib/x86/libshort.so
{ echo '#!/bin/sh' && cat "$seeds/wide.zip"; } >"$seeds/script.zip"
