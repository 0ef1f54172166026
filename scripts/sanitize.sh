#!/usr/bin/env bash
# Builds an instrumented addon, and runs tests against it.
# Usage: sanitize.sh address|thread [--build-only|--no-build] [--quick|TEST FILE…]
# --quick leaves out the files that are slow for the size of their data.
set -euo pipefail
cd "$(dirname "$0")/.."
kind=${1:-}
shift || true
mode=
case ${1:-} in --build-only | --no-build) mode=$1 && shift ;; esac
quick=
[ "${1:-}" != --quick ] || { quick=1 && shift; }
tests=("$@")
case $kind in
  address)
    flags='-fsanitize=address,undefined -fno-sanitize-recover=all'
    # LMDB's nodes are aligned to two bytes by design, and it passes memcpy null with a size of 0.
    lmdb_flags='-fno-sanitize=alignment,nonnull-attribute'
    runtime="$(cc -print-file-name=libasan.so):$(c++ -print-file-name=libstdc++.so)"
    # Node itself does not free everything at exit.
    export ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1:quarantine_size_mb=64
    [ $# -gt 0 ] || tests=(test/{store,query,index,changes,update,search,export}/*.test.mjs test/views/{borrow,pinned,send,lifetime,text}.test.mjs
      test/codecs/compressed.test.mjs test/hazards/{copies,fuzz,lifecycle,soak,stalls}.test.mjs)
    slow='query/memory|export/stream|index/modes|store/queued'
    ;;
  thread)
    flags=-fsanitize=thread
    lmdb_flags=
    runtime=$(cc -print-file-name=libtsan.so)
    export TSAN_OPTIONS="halt_on_error=1:ignore_noninstrumented_modules=1:report_signal_unsafe=0:suppressions=$PWD/test/support/tsan-suppressions.txt"
    [ $# -gt 0 ] || tests=(test/hazards/hand-over.test.mjs test/query/background.test.mjs test/index/{build,columns-threads}.test.mjs
      test/store/{put-many,queued}.test.mjs test/export/queries.test.mjs)
    slow='index/build|index/columns-threads|store/queued'
    ;;
  *)
    sed -n 's/^# \(Usage\)/\1/p' scripts/sanitize.sh >&2
    exit 2
    ;;
esac
[ -z "$quick" ] || mapfile -t tests < <(printf '%s\n' "${tests[@]}" | grep -vE "$slow")

flags="$flags -O1 -g1 -fno-omit-frame-pointer"
[ "$mode" = --no-build ] ||
  CFLAGS="$flags $lmdb_flags" CXXFLAGS=$flags LDFLAGS=$flags scripts/build-variant.sh "$kind"
[ "$mode" != --build-only ] || exit 0
LMVIEW_PREBUILD=$PWD/.cache/$kind LMVIEW_TEST_PRELOAD=$runtime node scripts/run-tests.mjs "${tests[@]}"
