#!/bin/sh
# Prints a folder that holds cargo and rustc of the oldest version that the crate declares.
# Unless the machine's own are that version, Debian's are unpacked in .cache/, beside them.
set -eu
. tools/apt.sh
version=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' src/rust/Cargo.toml)
if rustc --version 2>/dev/null | grep -qF "rustc $version."; then
  dirname "$(command -v rustc)"
  exit
fi

root=$(pwd)/.cache/rust-$version
if [ ! -d "$root/bin" ]; then
  apt_ready || { echo "Rust $version comes from Debian's packages, which cannot be used here." >&2; exit 1; }
  release=$(apt-cache madison rustc-web | awk -v wanted="$version." 'index($3, wanted) == 1 { print $3; exit }')
  [ -n "$release" ] || { echo "Debian's package rustc-web has no version $version here." >&2; exit 1; }
  mkdir -p "$root"
  cd "$root"
  for package in rustc-web cargo-web libstd-rust-web-dev "libstd-rust-web-$version"; do
    apt-get download -qq "$package=$release" 2>/dev/null
    dpkg-deb --extract "$package"_*.deb .
  done
  libraries=$(for deb in *.deb; do dpkg-deb --field "$deb" Depends; done | tr ',' '\n' | grep -v rust | paste -sd, -)
  apt_get satisfy "$libraries"
  rm ./*.deb

  # Only these two programs may see the unpacked libraries.
  mkdir bin
  search=$(dirname "$(find "$root" -name 'librustc_driver*' -type f | head -n 1)")
  printf '#!/bin/sh\nLD_LIBRARY_PATH="%s" exec "%s" --sysroot "%s" "$@"\n' \
    "$search" "$root/usr/bin/rustc" "$root/usr" > bin/rustc
  chmod +x bin/rustc
  ln -s ../usr/bin/cargo bin/cargo
fi
echo "$root/bin"
