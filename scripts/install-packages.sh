#!/usr/bin/env bash
# Installs those of these Debian packages that are missing. Usage: install-packages.sh PACKAGE…
set -euo pipefail
dpkg -s "$@" >/dev/null 2>&1 && exit
apt-get update -qq
DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
