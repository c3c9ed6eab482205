# shellcheck shell=bash
# What the action's steps and the release share.

set -euo pipefail

action_root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

fail() {
    echo "::error title=contractgate::$1"
    exit 1
}

output() {
    printf '%s=%s\n' "$1" "$2" >>"$GITHUB_OUTPUT"
}

version() {
    sed -n 's/^version = "\(.*\)"$/\1/p' "$action_root/Cargo.toml" | head -n 1
}

# Days since 1970.
today() {
    echo $(($(date +%s) / 86400))
}

archive_name() {
    echo "contractgate-$(uname -m)-linux.tar.gz"
}

# The files that the binary is built from, each ended by a zero byte.
sources() {
    (cd "$action_root" && find . -path ./target -prune -o -type f \
        \( -path './Cargo.*' -o -path ./build.rs -o -path './src/*' -o -path './prompts/*' \) -print0)
}

# A release is used only by an action with the same digest, so a branch or a commit never runs
# the binary of an older tag.
source_digest() {
    (cd "$action_root" && sources | LC_ALL=C sort -z | xargs -0 sha256sum | sha256sum | cut -c 1-64)
}
