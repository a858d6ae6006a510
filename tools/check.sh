#!/bin/sh
# R CMD check --as-cran on the release tarball. Errors and warnings fail. So do notes about the
# code; docs/development.md explains the others.
set -eu
unset NOT_CRAN

# These checks need the network, and agridat may be absent.
export _R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false _R_CHECK_FORCE_SUGGESTS_=false
# R insists on reading CRAN's indexes, so it is given empty ones.
offline=$(pwd)/.cache/offline
mkdir -p "$offline/web/packages" "$offline/src/contrib"
: > "$offline/src/contrib/PACKAGES"
Rscript -e 'saveRDS(cbind(Package = "", Maintainer = ""), commandArgs(TRUE))' "$offline/web/packages/packages.rds"
echo "options(repos = c(CRAN = 'file://$offline'))" > "$offline/profile.R"
export R_CRAN_WEB="file://$offline" R_PROFILE_USER="$offline/profile.R"

R CMD check --as-cran --no-manual --output=.cache spacelag_*.tar.gz

log=.cache/spacelag.Rcheck/00check.log
explained='CRAN incoming feasibility|package dependencies|installed package size|compilation flags'
if grep -E '^\*.*(NOTE|WARNING|ERROR)$' "$log" | grep -vE "($explained).*NOTE$"; then
  exit 1
fi
! grep -E '^Status:.*(WARNING|ERROR)' "$log"
