#!/usr/bin/env bash
# Compiles the Windows branch with MinGW-w64. Nothing is linked or run.
set -euo pipefail
cd "$(dirname "$0")/.."
headers=$(node -p 'path.join(process.execPath, "../../include/node")')
flags=(-fsyntax-only -Wall -Wextra -Werror -Ideps/lmdb -Ideps/lz4 -Isrc)
# LMDB uses the printf formats of Microsoft's C runtime.
x86_64-w64-mingw32-gcc-posix "${flags[@]}" -D__USE_MINGW_ANSI_STDIO=0 src/engine/engine.c
printf '%s\n' src/*/*.cc | grep -v platform_posix |
  xargs -P "$(nproc)" -n 1 x86_64-w64-mingw32-g++-posix "${flags[@]}" -std=c++17 \
    -DNAPI_VERSION=8 -DNAPI_CPP_EXCEPTIONS -isystem "$headers" -isystem node_modules/node-addon-api
echo 'The Windows branch compiles.'
