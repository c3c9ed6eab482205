#!/usr/bin/env bash
# Makes sure that one clang, 16 or later, has its fuzzer runtime, lld and libclang, and that the
# checkout's build system is here.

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

# Whether the checkout has a file of this name where contractgate looks for one.
uses() {
    has "$1" || has "*/$1" || has "*/*/$1"
}

lacking=()
! uses CMakeLists.txt || command -v cmake >/dev/null || lacking+=(cmake)
! uses meson.build || command -v meson >/dev/null || lacking+=(meson)
! { uses CMakeLists.txt || uses meson.build; } || command -v ninja >/dev/null || lacking+=(ninja-build)

has_clang=false
mapfile -t installed < <(compgen -G '/usr/bin/clang++-*' | usable)
for major in "${installed[@]}"; do
    ! is_complete "$major" || has_clang=true
done
[[ $has_clang == false || ${#lacking[@]} != 0 ]] || exit 0

as_root=(env DEBIAN_FRONTEND=noninteractive)
((EUID == 0)) || as_root=(sudo -n "${as_root[@]}")
if ! command -v apt-get >/dev/null || ! "${as_root[@]}" true 2>/dev/null; then
    # A toolchain somewhere else may do. If not, contractgate says what it lacks.
    echo "Packages cannot be installed here, so the tools are left as they are."
    exit 0
fi

install() {
    "${as_root[@]}" apt-get install -qq -y --no-install-recommends "$@"
}

# One unreachable package source must not stop the others from being used.
"${as_root[@]}" apt-get update -qq || true
if ((${#lacking[@]} != 0)); then
    install "${lacking[@]}" || echo "::warning title=contractgate::could not install ${lacking[*]}"
fi
[[ $has_clang == false ]] || exit 0
mapfile -t offered < <(apt-cache pkgnames libclang-rt- | sed 's/-dev$//' | usable)
# A clang that is here already is the least to download.
for major in "${installed[@]}" "${offered[@]}"; do
    install "clang-$major" "lld-$major" "libclang1-$major" "libclang-rt-$major-dev" && exit 0
done
echo "::warning title=contractgate::could not install clang 16 or later with its fuzzer runtime"
