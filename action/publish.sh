#!/usr/bin/env bash
# Publishes the report. A failure here never changes the verdict.

# shellcheck source=action/common.sh
source "$(dirname "$0")/common.sh"

log=$(mktemp)
trap 'rm -f "$log"' EXIT
status=0
"$BINARY" publish "$REPORT" "--category=$CATEGORY" "--propose=${PROPOSE:-0}" 2>"$log" || status=$?
# An error may quote a report that is not to be trusted.
token=$(head -c 32 /dev/urandom | sha256sum | cut -c 1-32)
printf '::stop-commands::%s\n%s\n::%s::\n' "$token" "$(<"$log")" "$token"

((status != 0)) || exit 0
[[ $COMMAND != publish ]] || fail "the report was not published; the lines above say why"
echo "::warning title=contractgate::The report was not published, and the verdict stands. The log says why."
