#!/usr/bin/env bash
# Chooses the command for this event, and names the folders, cache keys and artifacts.

# shellcheck source=action/common.sh
source "$(dirname "$0")/common.sh"

[[ $(uname -s) == Linux ]] || fail "contractgate runs only on Linux; use runs-on: ubuntu-latest"

if [[ -z $COMMAND ]]; then
    case $GITHUB_EVENT_NAME in
    pull_request | pull_request_target | merge_group | push) COMMAND=check ;;
    schedule | workflow_dispatch) COMMAND=sweep ;;
    workflow_run) COMMAND=publish ;;
    *) fail "there is no default command for the $GITHUB_EVENT_NAME event; set the command input" ;;
    esac
fi
case $COMMAND in
check | sweep | verify) builds=true ;;
merge | publish | install) builds=false ;;
*) fail "the command input must be check, sweep, verify, merge, publish or install" ;;
esac
if [[ $builds == true && $GITHUB_EVENT_NAME == pull_request_target ]]; then
    fail "refusing to build under pull_request_target, which gives a fork's code this repository's secrets; use pull_request"
fi
[[ $CATEGORY =~ ^[A-Za-z0-9._-]*$ ]] || fail "the category input may hold only letters, digits and ._-"
if [[ -n $SHARD ]]; then
    [[ $COMMAND == sweep && $SHARD =~ ^[0-9]+/[0-9]+$ ]] || fail "the shard input is I/N, and only for a sweep"
fi

home=$RUNNER_TEMP/contractgate
mkdir -p "$home/bin"
this_use=$(mktemp -d "$home/run.XXXXXXXX")
mkdir "$this_use/incoming" "$this_use/reports"
# shellcheck source=/dev/null
system=$(source /etc/os-release && echo "$ID-${VERSION_ID:-rolling}-$(uname -m)")
# Entries cannot be overwritten, so each run saves under a new key and restores the newest.
store_prefix=contractgate-store+$system+$CATEGORY+

output command "$COMMAND"
output builds "$builds"
[[ $COMMAND == publish || $COMMAND == install ]] || output has-store true
output shard-index "${SHARD%/*}"
output binary "$home/bin/contractgate"
output binary-key "contractgate-binary+$system+$(source_digest)"
output store "$GITHUB_WORKSPACE/.contractgate"
output store-prefix "$store_prefix"
output store-key "${store_prefix}day$(today)-$GITHUB_RUN_ID-${this_use##*.}"
output incoming "$this_use/incoming"
output reports "$this_use/reports"
output artifact "contractgate${CATEGORY:+-$CATEGORY}"
# An action that is used from a submodule has the releases of the repository that it came from.
if [[ -z $ACTION_REPOSITORY && -e $action_root/.git ]]; then
    origin=$(git -c safe.directory="$action_root" -C "$action_root" config remote.origin.url || true)
    if [[ ${origin%.git} =~ [/@]"${GITHUB_SERVER_URL#*://}"[/:]([A-Za-z0-9._-]+/[A-Za-z0-9._-]+)/?$ ]]; then
        ACTION_REPOSITORY=${BASH_REMATCH[1]}
    fi
fi
output release-url "${ACTION_REPOSITORY:+$GITHUB_SERVER_URL/$ACTION_REPOSITORY/releases/download/v$(version)}"
output releases-api "${ACTION_REPOSITORY:+${GITHUB_API_URL:-}/repos/$ACTION_REPOSITORY/releases}"
