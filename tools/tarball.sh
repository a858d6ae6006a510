#!/bin/sh
# Builds the release tarball, which carries its crates and so installs with no network.
# `make tarball` first puts those in $SPACELAG_TARGET_DIR/vendor.
set -eu
top=$(pwd)
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT

Rscript tools/credit-crates.R "$SPACELAG_TARGET_DIR/vendor" inst/COPYRIGHTS

# The copy leaves the build cache behind, which R CMD build would otherwise duplicate.
mkdir "$stage/source"
tar -cf - --exclude=./.cache --exclude=./.git --exclude=./src/rust/target . | tar -xf - -C "$stage/source"
cd "$stage"
R CMD build source
tarball=$(echo spacelag_*.tar.gz)
tar -xzf "$tarball"
tar -cf - -C "$SPACELAG_TARGET_DIR" vendor | xz -9e > spacelag/src/rust/vendor.tar.xz
rm -f "$top"/spacelag_*.tar.gz
Rscript -e 'utils::tar(commandArgs(TRUE), "spacelag", "gzip", 9, tar = "internal")' "$top/$tarball"

bytes=$(wc -c < "$top/$tarball")
echo "Built $tarball, $bytes bytes"
[ "$bytes" -lt 10000000 ] || { echo "That is over CRAN's 10 MB." >&2; exit 1; }
