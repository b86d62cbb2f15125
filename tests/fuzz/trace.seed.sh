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

# shellcheck source=tests/fixtures/cli/logs.bash
source "$(dirname "$0")/../fixtures/cli/logs.bash"
for log in docker cri journal docker_journal; do
    "as_$log" 150 <"$1/odd" >"$1/$log"
done
as_cri 100 <"$1/docker" | as_syslog_journal >"$1/nested"
jq -Rc '{MESSAGE: explode}' "$1/odd" >"$1/bytes"
jq -sS . "$1/odd" "$1/docker" >"$1/indented"
iconv -t UTF-16 "$1/odd" >"$1/utf16"
iconv -t UTF-16BE "$1/cri" | gzip | cat - <(gzip </dev/null) >"$1/gzip"
