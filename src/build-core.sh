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

if [ -f rust/vendor.tar.xz ]; then
  # The release tarball builds offline and writes nothing to the home folder.
  tar -xf rust/vendor.tar.xz -C rust
  mkdir -p .cargo
  cat > .cargo/config.toml <<CONFIG
[source.crates-io]
replace-with = "vendored"
[source.vendored]
directory = "rust/vendor"
CONFIG
  CARGO_HOME="$here/.cargo" cargo "$@" --offline
else
  cargo "$@"
fi

cp "$target/$triple/release/libspacelag.a" libspacelag_core.a
rm -rf .cargo rust/vendor rust/target
