#!/bin/sh
# Make sure that the slow tests have LibreOffice, which recalculates the workbook.
set -eu
command -v soffice >/dev/null && exit 0
if [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends libreoffice-calc >/dev/null
else
  echo "Install LibreOffice Calc, so that soffice is on the PATH." >&2
  exit 1
fi
