#!/usr/bin/env bash
# Writes the stored traces, a few lines to a seed, into the directory $1.
set -euo pipefail
for trace in "$(dirname "$0")"/../fixtures/cli/*.jsonl; do
    split --lines=4 "$trace" "$1/$(basename "$trace")."
done

# shellcheck source=tests/fixtures/cli/records.bash
source "$(dirname "$0")/../fixtures/cli/records.bash"
fleet_trace 3 1 >"$1/fleet"
load_record 1 /odd loaded '"needs_rule":[{"path":"/\ufffd","path_hex":"2fff"}],"dropped":1' >"$1/odd"
