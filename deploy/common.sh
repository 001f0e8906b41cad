# shellcheck shell=bash
# What the scripts in this folder share.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
# shellcheck disable=SC2034 # The scripts that source this one read it.
target=${CARGO_TARGET_DIR:-$root/target}
programs=(swapgrid swapgrid-gateway swapgrid-optimizer swapgrid-station)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
umask 022

fail() {
    echo "$(basename "$0"): $*" >&2
    exit 1
}

# need PROGRAM PACKAGE
need() {
    command -v "$1" >/dev/null || fail "this needs $1 (Debian, Ubuntu: apt-get install $2)"
}

need_engine() {
    docker info >/dev/null 2>&1 || fail "this needs a running Docker engine"
}

# build_release [FLAG]...: builds the programs into $target/release.
build_release() {
    (cd "$root" && cargo build --locked --release "${programs[@]/#/--package=}" "$@")
}

# copy_programs FROM TO
copy_programs() {
    local program
    need strip binutils
    mkdir -p "$2"
    for program in "${programs[@]}"; do
        [[ -x $1/$program ]] || fail "$1 has no $program"
        install --strip "$1/$program" "$2"
    done
}

[[ $(uname) == Linux ]] || fail "images and packages hold Linux programs, so build them on Linux"
