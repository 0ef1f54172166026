#!/usr/bin/env bash
# Builds the glibc prebuilds for x64 and arm64 with Debian 11's compilers, whose binaries need no
# newer glibc than Node itself does. Needs root and debootstrap, on x64.
# Usage: prebuild-linux.sh [x64:x86_64] [arm64:aarch64]
set -euo pipefail
cd "$(dirname "$0")/.."
root=$(scripts/debian-root.sh bullseye g++,make,g++-aarch64-linux-gnu | tail -n 1)
headers=$(node -p 'path.join(process.execPath, "../../include/node")')

# Runs one of the root's tools, with the project and Node's headers where they are outside it.
mkdir -p .cache "$root$PWD" "$root$headers"
cat >.cache/in-root <<EOF
#!/bin/sh
exec unshare -m sh -c 'mount --bind "$PWD" "$root$PWD" && mount --bind "$headers" "$root$headers" &&
  exec chroot "$root" env -C "\$PWD" TMPDIR=/tmp "\$@"' sh "\$@"
EOF
chmod +x .cache/in-root

[ $# -gt 0 ] || set -- x64:x86_64 arm64:aarch64
for target in "$@"; do
  tool="$PWD/.cache/in-root ${target#*:}-linux-gnu"
  CC=$tool-gcc CXX=$tool-g++ AR=$tool-ar PREBUILD_STRIP_BIN=true LDFLAGS=-s \
    npm_config_nodedir=$headers/../.. node scripts/prebuild.mjs --arch "${target%:*}" 2>.cache/prebuild.log ||
    { cat .cache/prebuild.log >&2; exit 1; }
done

# The floor that docs/install.md states.
for binary in prebuilds/linux-*/*.glibc.node; do
  for floor in GLIBC_2.28 GLIBCXX_3.4.22; do
    needed=$(readelf -V "$binary" | grep -o "${floor%_*}_[0-9.]*" | sort -V | tail -n 1)
    echo "$binary needs $needed"
    [ "$(printf '%s\n' "$needed" "$floor" | sort -V | tail -n 1)" = "$floor" ]
  done
done
