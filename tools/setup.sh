#!/bin/sh
# Installs what is missing for a purpose: run, test, develop or document.
# Debian's own R gets Debian's packages. Any other R gets them from CRAN.
set -eu
purpose=$1

as_root() {
  if [ "$(id -u)" -eq 0 ]; then "$@"; else sudo "$@"; fi
}

apt_updated=
apt_update() {
  [ -n "$apt_updated" ] || as_root apt-get update -qq
  apt_updated=yes
}

apt_install() {
  echo "Installing from the system's packages: $*"
  apt_update
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

has() {
  command -v "$1" >/dev/null 2>&1
}

need() {
  command=$1
  shift
  if has "$command"; then return; fi
  has apt-get || { echo "Please install $command, then try again." >&2; exit 1; }
  apt_install "$@"
}

has cargo || { echo "Please install Rust 1.84 or later, then try again." >&2; exit 1; }
need Rscript r-base-core r-base-dev
if [ "$purpose" = develop ] || [ "$purpose" = document ]; then
  need pandoc pandoc
  need qpdf qpdf
  need xz xz-utils
  need checkbashisms devscripts
fi

missing=$(Rscript tools/packages.R missing "$purpose")
if [ -n "$missing" ] && has apt-get && [ "$(R RHOME)" = /usr/lib/R ] && { [ "$(id -u)" -eq 0 ] || has sudo; }; then
  apt_update
  available=
  for package in $missing; do
    name=r-cran-$(echo "$package" | tr '[:upper:]' '[:lower:]')
    if apt-cache show "$name" 2>/dev/null | grep -q '^Package:'; then available="$available $name"; fi
  done
  # shellcheck disable=SC2086
  [ -z "$available" ] || apt_install $available
fi
Rscript tools/packages.R install "$purpose"
