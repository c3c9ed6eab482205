#!/usr/bin/env bash
# Puts contractgate at $BINARY: the one given, else the cached one, else a release, else a build.

# shellcheck source=action/common.sh
source "$(dirname "$0")/common.sh"

# A build must not inherit it.
token=${RELEASE_TOKEN:-}
unset RELEASE_TOKEN

get() {
    curl --fail --silent --location --retry 3 --connect-timeout 20 --max-time 300 "$@"
}

# The token stays off the command line, and curl does not pass it on to a redirect's host.
get_with_token() {
    get --header @- "$@" <<<"Authorization: Bearer $token"
}

# A container may have no jq. In the API's answer, an asset's name follows its address.
asset_id() {
    get_with_token "$RELEASES_API/tags/v$(version)" |
        grep -oE '/releases/assets/[0-9]+"|"name": ?"[^"]*"' |
        grep -B 1 -F "\"$1\"" | grep -oE '/assets/[0-9]+' | grep -oE '[0-9]+'
}

# Only the API serves the files of a private repository.
download() {
    local id
    get --output "$scratch/$1" "$RELEASE_URL/$1" && return
    [[ -n $token ]] && id=$(asset_id "$1") &&
        get_with_token --header "Accept: application/octet-stream" --output "$scratch/$1" \
            "$RELEASES_API/assets/$id"
}

# Fails quietly if no release fits. A wrong checksum stops the job.
install_release() {
    local archive expected
    archive=$(archive_name)
    [[ -n $RELEASE_URL ]] && download SOURCE_DIGEST || return 1
    [[ $(<"$scratch/SOURCE_DIGEST") == "$(source_digest)" ]] || return 1
    download "$archive" && download "$archive.sha256" || return 1
    expected=${SHA256:-$(cut -c 1-64 "$scratch/$archive.sha256")}
    if [[ $(sha256sum <"$scratch/$archive" | cut -c 1-64) != "${expected,,}" ]]; then
        fail "$archive does not have the expected checksum; check the sha256 input, then run the job again"
    fi
    # It does not start where the C library is older than the release's.
    tar -xzf "$scratch/$archive" -C "$scratch" contractgate && "$scratch/contractgate" --version &&
        mv "$scratch/contractgate" "$BINARY"
}

build() {
    command -v cargo >/dev/null ||
        fail "no release matches this version of the action, and cargo is not here to build it; install Rust, or set the binary input"
    echo "No release matches this version of the action, so it is built once."
    # From outside the checkout, whose own cargo settings and toolchain file must not apply.
    sources | (cd "$action_root" && xargs -0 cp --parents --target-directory "$scratch")
    (cd "$scratch" && cargo install --locked --path . --root installed)
    mv "$scratch/installed/bin/contractgate" "$BINARY"
    output built true
}

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

if [[ -n $GIVEN_BINARY ]]; then
    given=$(command -v -- "$GIVEN_BINARY") || fail "the binary input names nothing that can be run"
    ln -sf "$(realpath "$given")" "$BINARY"
elif [[ ! -x $BINARY ]]; then
    install_release || build
fi
"$BINARY" --version
