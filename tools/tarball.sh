#!/bin/sh
# Builds the release tarball, which carries its crates and so installs with no network.
set -eu
top=$(pwd)
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT

cargo vendor --quiet --locked --manifest-path src/rust/Cargo.toml "$stage/vendor" >/dev/null
Rscript tools/credit-crates.R "$stage/vendor" inst/COPYRIGHTS

# A build needs none of the crates' own tests, so those go, and the checksums of files with them.
for crate in "$stage"/vendor/*; do
  rm -rf "$crate/tests" "$crate/benches" "$crate/examples"
  sed 's/"files":{[^}]*}/"files":{}/' "$crate/.cargo-checksum.json" > "$stage/checksum"
  mv "$stage/checksum" "$crate/.cargo-checksum.json"
done

# The copy leaves the build cache behind, which R CMD build would otherwise duplicate.
mkdir "$stage/source"
tar -cf - --exclude=./.cache --exclude=./.git --exclude=./src/rust/target . | tar -xf - -C "$stage/source"
cd "$stage"
R CMD build source
tarball=$(echo spacelag_*.tar.gz)
tar -xzf "$tarball"
tar -cf - vendor | xz -9e > spacelag/src/rust/vendor.tar.xz
rm -f "$top"/spacelag_*.tar.gz
Rscript -e 'utils::tar(commandArgs(TRUE), "spacelag", "gzip", 9, tar = "internal")' "$top/$tarball"

bytes=$(wc -c < "$top/$tarball")
echo "Built $tarball, $bytes bytes"
[ "$bytes" -lt 10000000 ] || { echo "That is over CRAN's 10 MB." >&2; exit 1; }
