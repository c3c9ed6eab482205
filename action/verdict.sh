#!/usr/bin/env bash
# Fails the job on a blocking finding, or if the tool did not finish.

# shellcheck source=action/common.sh
source "$(dirname "$0")/common.sh"

case $STATUS in
0) ;;
1) [[ $FAIL_ON_BLOCKING == false ]] || fail "A finding blocks. The job summary has its input." ;;
*) fail "contractgate could not do its job, so nothing has passed. The log says why." ;;
esac
