#!/usr/bin/env bash
# Packs lmview and installs it outside the checkout, in each way that docs/install.md promises.
# With --builds it also tries those that compile the addon. The git install takes the last commit.
set -euo pipefail
cd "$(dirname "$0")/.."
repo=$PWD
builds=${1:-}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# Packing compiles, so it happens in a copy that leaves dist/ alone for whatever else is running.
mkdir "$work/source"
{ git ls-files --cached --others --exclude-standard && printf '%s\n' deps/lmdb deps/lz4 deps/unicode; } | tar -c -T - | tar -x -C "$work/source"
ln -s "$repo/node_modules" "$work/source/node_modules"
# Without an x64 prebuild, this clone's own build stands in for it.
mkdir -p "$work/source/prebuilds/linux-x64"
[ ! -d prebuilds ] || cp -R prebuilds "$work/source"
[ -d prebuilds/linux-x64 ] || cp build/Release/lmview.node "$work/source/prebuilds/linux-x64/lmview.glibc.node"
tarball=$work/$(cd "$work/source" && npm pack --silent --pack-destination "$work" | tail -n 1)
for folder in "$work"/source/prebuilds/*; do tar -tzf "$tarball" | grep -c "^package/prebuilds/${folder##*/}/.*node$" >/dev/null; done
npx publint --strict "$tarball"
npx attw "$tarball"

# The builds below are only there to be loaded, and take half as long without optimisation.
export CFLAGS=-O0 CXXFLAGS=-O0

project() {
  echo "--- $1"
  mkdir "$work/$1"
  cd "$work/$1"
  echo '{ "private": true }' >package.json
  cp "$repo"/test/package/*.cjs .
}

(
  project prebuilt
  npm install --silent --ignore-scripts "$tarball"
  test ! -e node_modules/lmview/build
  test -s node_modules/lmview/deps/lmdb/LICENSE
  test -s node_modules/lmview/deps/lz4/LICENSE
  test -s node_modules/lmview/deps/unicode/LICENSE
  node smoke.cjs
  node --input-type=module -e "import { open } from 'lmview'; import 'lmview/protobuf'; await open('db').close()"
  test -s node_modules/lmview/dist/vendor/LICENSES.txt
  for entry in level nats; do node -e "assert.throws(() => require('lmview/$entry'), { code: 'ERR_MISSING_PEER' })"; done
  printf 'id,name\n1,Ulm\n2,Graz\n' |
    npx lmview import towns --proto "$repo/examples/cities/city.proto" --type geo.City --key id
  test "$(npx lmview query towns --where 'name == "Ulm"' --count)" = 1
  test "$(npx lmview query towns --format parquet | tail -c 4)" = PAR1
  # The command line needs no peer, whatever it reads or writes.
  npx lmview query towns --format arrow | npx lmview import copy --db towns >/dev/null
  printf 'at\n2024-01-31\n' | npx lmview import copy --db days >/dev/null
  npx lmview query copy --db days --max at | grep -q 2024-01-31T00
  "$repo/node_modules/.bin/esbuild" smoke.cjs --bundle --platform=node --external:lmview --log-level=error --outfile=bundle.cjs
  node bundle.cjs
  node bundlers.cjs "$repo"

  # With no binary, the error says what to do, and doing that works.
  rm -r node_modules/lmview/prebuilds
  if node smoke.cjs 2>error.txt; then exit 1; fi
  grep -q 'prebuilds/.*npm rebuild lmview' <(tr -d '\n' <error.txt)
  [ "$builds" = --builds ] || exit 0
  echo '--- from source'
  JOBS=max npm rebuild --silent lmview
  test -e node_modules/lmview/build/Release/lmview.node
  node smoke.cjs
)

(
  project pnpm
  "$repo/node_modules/.bin/pnpm" add --silent --ignore-scripts --store-dir "$work/store" "$tarball"
  node smoke.cjs
)

[ "$builds" = --builds ] || exit 0
(
  project git
  JOBS=max npm install --silent "git+file://$repo#$(git -C "$repo" rev-parse HEAD)"
  node smoke.cjs
)
