#!/bin/sh
# Copies the locked crates into <folder>/vendor, cut down to what a build needs.
# Usage: vendor.sh <folder>
set -eu
vendor=$1/vendor
! cmp -s src/rust/Cargo.lock "$vendor.lock" || exit 0

cargo vendor --quiet --locked --manifest-path src/rust/Cargo.toml "$vendor" >/dev/null
# The crates' own tests go, and the checksums of files with them.
for crate in "$vendor"/*; do
  rm -rf "$crate/tests" "$crate/test_data" "$crate/benches" "$crate/examples"
  sed 's/"files":{[^}]*}/"files":{}/' "$crate/.cargo-checksum.json" > "$crate/checksum"
  mv "$crate/checksum" "$crate/.cargo-checksum.json"
done
cp src/rust/Cargo.lock "$vendor.lock"
