#!/usr/bin/env bash
# Builds and runs test/query/fuzz.cc: with this processor's vector search, and with the plain one.
# Usage: fuzz-executor.sh [ROUNDS]. With CXX and RUNNER set, it runs under an emulator.
set -euo pipefail
cd "$(dirname "$0")/.."
sources=(test/query/fuzz.cc src/base/{errors,compression}.cc deps/lz4/lz4.c
  src/format/all.cc src/exec/{filter,record_batch}.cc)
# An emulator has no room for AddressSanitizer's shadow memory.
flags=(-fsanitize=address,undefined -fno-sanitize-recover=all)
[ -z "${RUNNER:-}" ] || flags=(-static)
mkdir -p .cache/fuzz-executor
try() {
  printf '#include "%s"\n' "${sources[@]}" |
    "${CXX:-c++}" -std=c++17 -O1 -g1 -Wall -Wextra -Werror "${flags[@]}" "${@:2}" -I. -Isrc -Ideps/lmdb -Ideps/lz4 -Ideps/unicode -DLZ4_DISABLE_DEPRECATE_WARNINGS \
      -xc++ - -o ".cache/fuzz-executor/$1"
  ${RUNNER:-} ".cache/fuzz-executor/$1" "${LMVIEW_TEST_SEED:-1}" "$rounds"
}
rounds=${1:-1000}
try vector &
try plain -DLMVIEW_PLAIN_SEARCH
wait $!
