#!/usr/bin/env bash
# Prints the path of a minimal Debian root, which it makes first if need be. Needs root.
# Usage: debian-root.sh SUITE [PACKAGE,PACKAGE…]
set -euo pipefail
suite=$1
root=${XDG_CACHE_HOME:-$HOME/.cache}/lmview/$suite
if [ ! -e "$root/.complete" ]; then
  # shellcheck disable=SC2016 # The format is apt's own.
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
  rm -rf "$root"
  mkdir -p "$root"
  debootstrap --variant=minbase ${2:+--include="$2"} "$suite" "$root" "$mirror" >&2
  touch "$root/.complete"
fi
echo "$root"
