# shellcheck shell=bash
# Shared by the scripts beside it. Moves to the repository's root, and finds the tools.

set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# A Rust that scripts/setup installed is not yet on the caller's search path.
export PATH="${CARGO_HOME:-$HOME/.cargo}/bin:$PATH"

# The verdicts of clang's tools differ between versions, so everyone uses this one where they can.
readonly PREFERRED_CLANG=19

fail() {
    echo "error: $*" >&2
    exit 2
}

has() {
    command -v "$1" >/dev/null
}

rust_is_new_enough() {
    local needed found
    needed=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
    found=$(cargo --version 2>/dev/null | cut -d' ' -f2) &&
        printf '%s\n' "$needed" "$found" | sort --check=quiet --version-sort
}

# Prints the clang-format or clang-tidy to use, if there is one.
clang_tool() {
    command -v "$1-$PREFERRED_CLANG" || command -v "$1"
}

# The user's default Rust is theirs to choose. When it is too old, these scripts use the stable one.
if has rustup && ! rust_is_new_enough; then
    export RUSTUP_TOOLCHAIN=stable
fi
