#!/usr/bin/env bash
# Builds and checks the R package, with its examples, vignettes and tests. A warning fails.
set -euo pipefail

package=$(cd "$(dirname "$0")/../r-wrapper" && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

R CMD build "$package"
# The build has just run the vignettes, and no package index need be reachable.
echo "options(repos = c(CRAN = 'file://$scratch'))" > profile.R
mkdir -p src/contrib && touch src/contrib/PACKAGES
R_PROFILE_USER=$scratch/profile.R _R_CHECK_TESTS_NLINES_=200 \
  R CMD check --no-manual --no-vignettes pyssl_*.tar.gz
grep -E '^\[ FAIL 0 \| WARN 0 \| SKIP 0 ' pyssl.Rcheck/tests/testthat.Rout | tail -n 1
if grep -E '^Status:.*(ERROR|WARNING)' pyssl.Rcheck/00check.log; then exit 1; fi

cd "$package/.."
R_LIBS=$scratch/pyssl.Rcheck${R_LIBS:+:$R_LIBS} Rscript -e '
  files <- list.files(c("r-wrapper/R", "r-wrapper/tests", "vignettes", "benchmarks"),
    "[.]R(md)?$", recursive = TRUE, full.names = TRUE)
  found <- unlist(lapply(files, lintr::lint), recursive = FALSE)
  for (one in found) print(one)
  quit(status = length(found) > 0)'
