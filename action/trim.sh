#!/usr/bin/env bash
# Decides whether saving the store pays, and shrinks it to the limit if so.
# A repository's caches share 10 GB, and each save is a new entry that may evict another.

# shellcheck source=action/common.sh
source "$(dirname "$0")/common.sh"

# A check adds little to a store from the last week, but for a model's answers, which cost money.
saved_on=${RESTORED_KEY##*+day}
if [[ $COMMAND == check && -z $MODEL && $saved_on =~ ^[0-9]+ ]] && (($(today) - BASH_REMATCH[0] < 7)); then
    echo "The store is not saved: the one that was restored is recent."
    exit 0
fi
"$BINARY" store gc "--limit=$LIMIT" --store "$STORE"
output save true
