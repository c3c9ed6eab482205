#!/usr/bin/env bash
# Makes sure that one clang, 16 or later, has its fuzzer runtime, lld and libclang.

# shellcheck source=action/common.sh
source "$(dirname "$0")/common.sh"

has() {
    compgen -G "$1" >/dev/null
}

is_complete() {
    local prefix=/usr/lib/llvm-$1
    [[ -x $prefix/bin/clang++ && -x $prefix/bin/ld.lld ]] && has "$prefix/lib/libclang*.so.1" &&
        has "$prefix/lib/clang/*/lib/*/libclang_rt.fuzzer_no_main*.a"
}

# Reads words that end in a version, and prints the usable versions, newest first.
usable() {
    grep -oE '[0-9]+$' | awk '$1 >= 16' | sort -rnu || true
}

mapfile -t installed < <(compgen -G '/usr/bin/clang++-*' | usable)
for major in "${installed[@]}"; do
    is_complete "$major" && exit 0
done

as_root=(env DEBIAN_FRONTEND=noninteractive)
((EUID == 0)) || as_root=(sudo -n "${as_root[@]}")
if ! command -v apt-get >/dev/null || ! "${as_root[@]}" true 2>/dev/null; then
    # A toolchain somewhere else may do. If not, contractgate says what it lacks.
    echo "Packages cannot be installed here, so clang is left as it is."
    exit 0
fi

# One unreachable package source must not stop the others from being used.
"${as_root[@]}" apt-get update -qq || true
mapfile -t offered < <(apt-cache pkgnames libclang-rt- | sed 's/-dev$//' | usable)
# A clang that is here already is the least to download.
for major in "${installed[@]}" "${offered[@]}"; do
    "${as_root[@]}" apt-get install -qq -y --no-install-recommends \
        "clang-$major" "lld-$major" "libclang1-$major" "libclang-rt-$major-dev" && exit 0
done
echo "::warning title=contractgate::could not install clang 16 or later with its fuzzer runtime"
