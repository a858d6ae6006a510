#!/bin/sh
# Builds the Rust core and copies it here as libspacelag_core.a.
# Usage: build-core.sh [target triple]
# SPACELAG_TARGET_DIR names a cargo target folder to keep between builds.
set -e

PATH="$PATH:$HOME/.cargo/bin"
triple=$1
here=$(pwd)
target=${SPACELAG_TARGET_DIR:-$here/rust/target}
set -- build --lib --release --locked --jobs 2 --manifest-path rust/Cargo.toml --target-dir "$target"
[ -z "$triple" ] || set -- "$@" --target "$triple"

mkdir -p "$target"
[ ! -f rust/vendor.tar.xz ] || tar -xf rust/vendor.tar.xz -C "$target"
if [ -d "$target/vendor" ]; then
  # The release tarball builds offline and writes nothing to the home folder. The Makefile puts the
  # same crates in the same place, so that a checkout and its tarball compile them only once.
  mkdir -p "$target/.cargo"
  cat > "$target/.cargo/config.toml" <<CONFIG
[source.crates-io]
replace-with = "vendored"
[source.vendored]
directory = "vendor"
CONFIG
  CARGO_HOME="$target/.cargo" cargo "$@" --offline
else
  cargo "$@"
fi

cp "$target/$triple/release/libspacelag.a" libspacelag_core.a
rm -rf rust/target
