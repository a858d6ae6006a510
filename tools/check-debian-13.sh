#!/bin/sh
# Runs tools/check.sh on the release tarball in a Debian 13 system, with that system's own R and
# Rust and no compiled crates to start from. The system is kept in .cache/debian-13.
# Usage: check-debian-13.sh [--prepare]    The option sets the system up, and checks nothing.
set -eu
. tools/apt.sh
root=$(pwd)/.cache/debian-13

inside() {
  # The mounts belong to a namespace of their own, and end with the command.
  # shellcheck disable=SC2016
  as_root unshare --mount sh -ec '
    mount -t proc proc "$1/proc"
    mount --rbind /dev "$1/dev"
    exec chroot "$1" env -i HOME=/root LANG=C.UTF-8 PATH=/usr/sbin:/usr/bin SPACELAG_DATA=/data sh -ec "$2"
  ' sh "$root" "$1"
}

if [ ! -f "$root/etc/debian_version" ]; then
  need debootstrap debootstrap
  # shellcheck disable=SC2016
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -n 1)
  mkdir -p "$root"
  as_root debootstrap --variant=minbase trixie "$root" "$mirror" >/dev/null
fi

as_root rm -rf "$root/checkout" "$root/data"
as_root mkdir "$root/checkout"
as_root cp -r DESCRIPTION configure tools "$root/checkout"
[ -z "${SPACELAG_DATA:-}" ] || as_root cp -r "$SPACELAG_DATA" "$root/data"
inside 'cd /checkout; . tools/apt.sh; need cargo cargo; sh tools/setup.sh develop'
[ "${1:-}" != --prepare ] || exit 0

as_root cp spacelag_*.tar.gz "$root/checkout"
inside 'cd /checkout; R --version | head -n 1; rustc --version; sh tools/check.sh'
