#!/usr/bin/env bash
# Builds the addon into .cache/NAME with the CC, CXX and flags of the environment, and leaves the
# main build alone. LMVIEW_PREBUILD=.cache/NAME then makes lmview load it.
set -euo pipefail
cd "$(dirname "$0")/.."
target=.cache/$1
rm -rf "$target"
mkdir -p "$target"
cp -R binding.gyp package.json deps src "$target"
npx node-gyp rebuild --directory "$target" --jobs max --loglevel warn "${@:2}" >"$target/build.log" 2>&1 ||
  { cat "$target/build.log" >&2; exit 1; }
