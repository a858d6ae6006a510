# shellcheck shell=sh
# What the scripts that install Debian's packages share.

has() {
  command -v "$1" >/dev/null 2>&1
}

as_root() {
  if [ "$(id -u)" -eq 0 ]; then "$@"; else sudo "$@"; fi
}

# False when there is no apt, when sudo refuses, or when the package lists cannot be fetched.
apt_state=untried
apt_ready() {
  if [ "$apt_state" = untried ]; then
    apt_state=unusable
    if has apt-get && as_root true 2>/dev/null && as_root apt-get update -qq; then apt_state=ready; fi
  fi
  [ "$apt_state" = ready ]
}

# Usage: apt_get install|satisfy <packages>
apt_get() {
  echo "From the system's packages: $*" >&2
  apt_ready &&
    as_root env DEBIAN_FRONTEND=noninteractive apt-get -y -qq --no-install-recommends "$@" >/dev/null
}

# Usage: need <command> <the packages that bring it>
need() {
  command=$1
  shift
  has "$command" || apt_get install "$@" || {
    echo "Please install $command, then try again." >&2
    exit 1
  }
}
