#!/usr/bin/env bash
# Writes UTF-16 and UTF-32 copies of a sample policy into the directory $1.
set -euo pipefail
for encoding in UTF-16 UTF-16BE UTF-32; do
    iconv -f UTF-8 -t "$encoding" "$(dirname "$0")/corpus/policy/as-saved" >"$1/$encoding"
done
