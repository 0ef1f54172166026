#!/usr/bin/env bash
# The checks that are too slow for .ci/run: other platforms, compilers, servers and ways to install.
# Run it after `npm ci`. Needs root on Debian, on x64, and micromamba.
set -euo pipefail
cd "$(dirname "$0")/.."

step() { printf '\n=== %s (at %d s)\n' "$1" "$SECONDS"; }

step 'System packages'
export CI=1
scripts/install-packages.sh lmdb-utils nats-server debootstrap g++-mingw-w64-x86-64-posix wine wine64 qemu-user libstdc++6-arm64-cross
npm run pretest

step 'All tests, on a real disk'
nats=$(scripts/fetch-tool.sh nats-server)
PATH=$(dirname "$nats"):$PATH node scripts/run-tests.mjs --on-disk

step 'Sanitizers, with their slow tests too'
scripts/sanitize.sh address
scripts/sanitize.sh thread

step 'Compiled readers, on more records'
node scripts/run-tests.mjs --scale 4 test/protobuf/compiled.test.mjs

step 'Other platforms, compiled'
scripts/check-other-systems.sh
npm run prebuilds

step 'Installs from a tarball, from source and from git'
scripts/check-package.sh --builds

step "This release of Debian's own nats-server"
node scripts/run-tests.mjs test/nats/*.test.mjs

step 'The newest nats-server'
nats=$(scripts/fetch-tool.sh nats-newest)
PATH=$(dirname "$nats"):$PATH node scripts/run-tests.mjs test/nats/*.test.mjs

step 'Newest Node'
newest=$(scripts/fetch-tool.sh node-newest)
"$newest" scripts/run-tests.mjs \
  test/{views,codecs}/*.test.mjs test/protobuf/{compiled,views}.test.mjs test/query/{background,records}.test.mjs \
  test/store/{env,growth,model,writes}.test.mjs test/hazards/{big-values,lifecycle}.test.mjs

step 'Reads that copy'
LMVIEW_COPY=1 node scripts/run-tests.mjs test/{views,codecs,query,index}/*.test.mjs \
  test/store/{databases,growth,limits,model,writes}.test.mjs test/protobuf/{views,wire-rules}.test.mjs

step 'The benchmark, at a tiny size'
node bench/run.mjs --tiny --rounds 1

step 'The x64 prebuild'
PREBUILDS_ONLY=1 node scripts/run-tests.mjs test/query/{differential,records}.test.mjs \
  test/store/{spills,env,model,writes}.test.mjs test/views/borrow.test.mjs

step 'Windows, under Wine'
scripts/test-foreign.sh wine

step 'arm64, under qemu'
scripts/test-foreign.sh arm64

step 'Done'
