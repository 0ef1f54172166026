#!/usr/bin/env bash
# Compiles the macOS and musl branches with zig. Nothing is linked, run or shipped.
set -euo pipefail
cd "$(dirname "$0")/.."
zig=$(scripts/fetch-tool.sh zig)
headers=$(node -p 'path.join(process.execPath, "../../include/node")')
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export ZIG_GLOBAL_CACHE_DIR=$work ZIG_LOCAL_CACHE_DIR=$work

flags="-c -O0 -g0 -fno-sanitize=all -Wall -Werror -Ideps/lmdb -Ideps/lz4 -Ideps/unicode -Isrc"
addon=$(scripts/addon-flags.sh "$headers")
for target in aarch64-macos x86_64-linux-musl; do
  echo "$zig cc -target $target $flags src/lmdb/extensions.c -o $work/$target.o"
  for file in src/*/all.cc src/base/*.cc; do
    [[ $file == *_windows.cc ]] || echo "$zig c++ -target $target $flags -std=c++17 $addon $file -o $work/$target-${file//\//-}.o"
  done
done | xargs -P "$(nproc)" -L 1 env
echo 'The macOS and musl branches compile.'
