#!/bin/sh
# Installs the Debian packages that packages/*.txt name and that are not there yet.
set -eu
missing=
for package in $(cat "$(dirname "$0")"/packages/*.txt | sed 's/#.*//' | sort -u); do
  dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing="$missing $package"
done
[ -n "$missing" ] || exit 0

if ! command -v apt-get >/dev/null || [ "$(id -u)" != 0 ]; then
  echo "Tests that need these Debian packages will be skipped (as root on Debian, this script installs them):$missing" >&2
  [ -z "${CI:-}" ]
  exit
fi
echo "Installing:$missing" >&2
apt-get update -qq
DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing >/dev/null
