#!/usr/bin/env bash
# Makes sure that R and the packages the tests need are here; installs them on Debian and Ubuntu.
set -euo pipefail

packages=(bit64 data.table generics ggplot2 glmnet haven jsonlite knitr lintr openxlsx remotes reticulate rmarkdown survey testthat tibble utf8)
quoted=$(printf '"%s", ' "${packages[@]}")
quoted=${quoted%, }

ready() {
  command -v Rscript >/dev/null && command -v pandoc >/dev/null && command -v cc >/dev/null &&
    Rscript -e "quit(status = !all(c($quoted) %in% .packages(TRUE)))"
}

ready && exit 0
if ! command -v apt-get >/dev/null; then
  echo "The tests need R 4.1 or later, pandoc and a C compiler. Install them, then run in R:" >&2
  echo "  install.packages(c($quoted))" >&2
  exit 1
fi

as_root=(env DEBIAN_FRONTEND=noninteractive)
[ "$(id -u)" = 0 ] || as_root=(sudo "${as_root[@]}")
# rpy2 is compiled against R and Python.
wanted=(r-base-dev pandoc libtirpc-dev libffi-dev python3-dev "${packages[@]/#/r-cran-}")
"${as_root[@]}" apt-get update --quiet
"${as_root[@]}" apt-get install --yes --quiet --no-install-recommends "${wanted[@]}"
ready
