#!/usr/bin/env bash
# Usage: action/package.sh BINARY FOLDER
# Writes a release's files for this machine's architecture, as install.sh expects them.

# shellcheck source=action/common.sh
source "$(dirname "$0")/common.sh"

if [[ ${GITHUB_REF_TYPE:-} == tag && $GITHUB_REF_NAME != "v$(version)" ]]; then
    fail "the tag must be v$(version), as in Cargo.toml"
fi
archive=$(archive_name)
mkdir -p "$2"
tar -czf "$2/$archive" -C "$(dirname "$(realpath "$1")")" contractgate -C "$action_root" LICENSE
source_digest >"$2/SOURCE_DIGEST"
cd "$2" && sha256sum "$archive" >"$archive.sha256"
