#!/bin/sh
# Installs what is missing or too old for a purpose: run, test, develop, bench or document.
# Debian's own R gets Debian's packages. What those cannot supply comes from CRAN.
set -eu
purpose=$1
. tools/apt.sh

sh configure >/dev/null
need Rscript r-base-core r-base-dev
if [ "$purpose" = develop ] || [ "$purpose" = document ]; then
  need pandoc pandoc
  need qpdf qpdf
  need xz xz-utils
  need checkbashisms devscripts
fi

missing=$(Rscript tools/packages.R missing "$purpose")
if [ -n "$missing" ] && [ "$(R RHOME)" = /usr/lib/R ] && apt_ready; then
  available=
  for package in $missing; do
    name=r-cran-$(echo "$package" | tr '[:upper:]' '[:lower:]')
    if apt-cache show "$name" 2>/dev/null | grep -q '^Package:'; then available="$available $name"; fi
  done
  # shellcheck disable=SC2086
  [ -z "$available" ] || apt_get install $available || echo "That failed, so CRAN is next." >&2
fi
if [ "$purpose" = bench ] && [ "$(R RHOME)" = /usr/lib/R ] && ! dpkg -s libopenblas0-pthread >/dev/null 2>&1; then
  apt_get install libopenblas0-pthread || echo "The peers will run without OpenBLAS." >&2
fi
Rscript tools/packages.R install "$purpose"
