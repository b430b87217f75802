#!/usr/bin/env bash
# The tests open the reviewers' workbooks in LibreOffice. Installs it on Debian and Ubuntu.
set -euo pipefail

if ! command -v apt-get >/dev/null; then
  command -v soffice >/dev/null && exit 0
  echo "The tests need LibreOffice, with soffice on the PATH." >&2
  exit 1
fi
dpkg --status libreoffice-calc >/dev/null 2>&1 && exit 0

as_root=(env DEBIAN_FRONTEND=noninteractive)
[ "$(id -u)" = 0 ] || as_root=(sudo "${as_root[@]}")
"${as_root[@]}" apt-get update --quiet
"${as_root[@]}" apt-get install --yes --quiet --no-install-recommends libreoffice-calc
