#!/usr/bin/env bash
# Builds prebuilds/win32-x64 with MinGW-w64. It needs no library beyond those of Windows.
set -euo pipefail
cd "$(dirname "$0")/.."
headers=$(node -p 'path.join(process.execPath, "../../include/node")')
work=.cache/windows
rm -rf $work
mkdir -p $work prebuilds/win32-x64

{ grep -hE '^(napi|node_api)_' node_modules/node-api-headers/def/node_api.def && grep -rhoE '\buv_[a-z_]+\(' src; } |
  tr -d '(\r' | sort -u | sed 's/.*/IMPORT(&)/' >$work/imports.inc

flags="-c -O2 -Wall -Wextra -Werror -Ideps/lmdb -Ideps/lz4 -Ideps/unicode -Isrc -I$work"
# LMDB uses the printf formats of Microsoft's C runtime. The warnings are of mdb_strerror, which is never called.
c="x86_64-w64-mingw32-gcc-posix $flags -fno-strict-aliasing -D__USE_MINGW_ANSI_STDIO=0 -Wno-array-bounds -Wno-return-local-addr"
cxx="x86_64-w64-mingw32-g++-posix $flags -std=c++17 -DNOMINMAX -DBUILDING_NODE_EXTENSION $(scripts/addon-flags.sh "$headers")"
{
  for file in src/lmdb/extensions.c deps/lz4/lz4.c scripts/windows-imports.c; do echo "$c $file -o $work/${file//\//-}.o"; done
  for file in src/*/all.cc src/base/*.cc; do [[ $file == *_posix.cc ]] || echo "$cxx $file -o $work/${file//\//-}.o"; done
} | xargs -P "$(nproc)" -L 1 env

x86_64-w64-mingw32-g++-posix -shared -static -s $work/*.o -o prebuilds/win32-x64/lmview.node
# Its runtime is linked in, and the licences of that ask for this.
cp /usr/share/doc/mingw-w64-x86-64-dev/copyright prebuilds/win32-x64/MINGW-W64-LICENSES.txt
echo 'Built prebuilds/win32-x64.'
