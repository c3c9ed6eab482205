#!/usr/bin/env bash
# Runs the command. The step succeeds whatever the verdict, so that the later steps run.

# shellcheck source=action/common.sh
source "$(dirname "$0")/common.sh"
shopt -s nullglob

add_lines() {
    local line
    while read -r line; do
        [[ -z $line ]] || words+=("$line")
    done <<<"$1"
}

examine() {
    local budget=15m
    [[ $COMMAND != sweep ]] || budget=2h
    words=(--store "$STORE" --format json --output "$report" "--budget=${BUDGET:-$budget}")
    [[ -z $COMPILE_COMMANDS ]] || words+=("--compile-commands=$COMPILE_COMMANDS")
    [[ -z $SHARD ]] || words+=("--shard=$SHARD")
    case $COMMAND/${PROPOSALS:-now} in
    check/later) [[ $ARGUMENTS == *--no-proposals* ]] || words+=(--defer-proposals) ;;
    check/only) words+=("--proposals-for=$INCOMING/report.json") ;;
    */now | */later) ;;
    *) echo "error: the proposals input must be now, later, or for a check, only" && return 2 ;;
    esac
    add_lines "$ARGUMENTS"
    [[ $COMMAND == check ]] || add_lines "--"$'\n'"$PATHS"
    [[ -z $MODEL ]] || export CONTRACTGATE_MODEL=$MODEL
    [[ -z $MODEL_URL ]] || export CONTRACTGATE_MODEL_URL=$MODEL_URL
    [[ -z $MODEL_KEY ]] || export CONTRACTGATE_MODEL_KEY=$MODEL_KEY
    "$BINARY" "$COMMAND" "${words[@]}"
}

merge() {
    local exported shards=("$INCOMING"/shard-*.json)
    # The store is only a cache: one that does not import costs time, never a verdict.
    for exported in "$INCOMING"/shard-*.store; do
        "$BINARY" store import "$exported" --store "$STORE" || true
    done
    if ((${#shards[@]} == 0)); then
        echo "error: no shard gave a report; see the logs of the sweep's jobs"
        return 2
    fi
    "$BINARY" merge "${shards[@]}" --format json --output "$report"
}

if [[ $COMMAND == install ]]; then
    output status 0
    exit 0
fi
if [[ $COMMAND == publish ]]; then
    output status 0
    if [[ -f $INCOMING/report.json ]]; then
        output report "$INCOMING/report.json"
    else
        echo "The run left no report, so there is nothing to publish."
    fi
    exit 0
fi

report=$REPORTS/report.json
[[ -z $SHARD ]] || report=$REPORTS/shard-${SHARD%/*}.json

# Compilers and fuzzed code choose some of what is printed, and the runner must not obey it.
token=$(head -c 32 /dev/urandom | sha256sum | cut -c 1-32)
echo "::stop-commands::$token"
trap 'echo; echo "::$token::"' EXIT
# One stream, so that nothing can overtake the line above.
exec 2>&1

status=0
if [[ $COMMAND == merge ]]; then
    merge || status=$?
else
    examine || status=$?
fi
# Whatever the exit status, a run without a report has passed nothing.
[[ -s $report ]] || status=2
output status "$status"
[[ -s $report ]] || exit 0
output report "$report"
[[ -z $SHARD ]] || exit 0

# The exit status of these repeats the verdict.
"$BINARY" merge "$report" || true
for format in sarif html; do
    "$BINARY" merge "$report" --format "$format" --output "$REPORTS/report.$format" || true
    [[ ! -s $REPORTS/report.$format ]] || output "$format" "$REPORTS/report.$format"
done
