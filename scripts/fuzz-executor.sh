#!/usr/bin/env bash
# Builds and runs the fuzzers in test/query/: those of the executor, of column chunks and of words, and
# those of the byte search and of the JSON reader, with this processor's vector code and with the plain loop.
# Usage: fuzz-executor.sh [ROUNDS]. With CXX and RUNNER set, it runs under an emulator.
set -euo pipefail
cd "$(dirname "$0")/.."
rounds=${1:-1000}
# An emulator has no room for AddressSanitizer's shadow memory.
flags=(-fsanitize=address,undefined -fno-sanitize-recover=all)
[ -z "${RUNNER:-}" ] || flags=(-static)
unresolved='-no-pie -Wl,--unresolved-symbols=ignore-all'
mkdir -p .cache/fuzz-executor

# Takes a name, compiler flags and sources.
try() {
  printf '#include "%s"\n' "${@:3}" |
    "${CXX:-c++}" -std=c++17 -O0 -g1 -Wall -Wextra -Werror "${flags[@]}" $2 -I. -Isrc -Ideps/lmdb -Ideps/lz4 -Ideps/unicode \
      -xc++ - -o ".cache/fuzz-executor/$1"
  ${RUNNER:-} ".cache/fuzz-executor/$1" "${LMVIEW_TEST_SEED:-1}" "$rounds"
}

try vector -O1 test/query/fuzz-search.cc src/expr/search.cc
try plain '-O1 -DLMVIEW_PLAIN_SEARCH' test/query/fuzz-search.cc src/expr/search.cc
try chunks '' test/query/fuzz-chunks.cc src/base/errors.cc src/index/columns/chunk{,_writer}.cc \
  src/expr/{code_set,coded_vector,scale,search,selection,text,value_tester,vector_tester}.cc
try words "$unresolved" test/query/fuzz-words.cc src/base/errors.cc src/index/words/{documents,postings}.cc \
  src/expr/{search,text,compute/unicode,words/phrases}.cc
# It computes nothing, so the functions that the checker of programs names can stay unresolved.
json=(test/query/fuzz-json.cc src/base/errors.cc src/format/{prefilter,json/{layout,reader,scanner,values}}.cc
  src/expr/{search,selection,text,value,value_tester,parse/{columns,conditions,sections}}.cc)
try json-vector "$unresolved" "${json[@]}"
try json-plain "$unresolved -DLMVIEW_PLAIN_SEARCH" "${json[@]}"
# It binds no database, so the calls into LMDB are never made, and can stay unresolved.
try executor "-DLZ4_DISABLE_DEPRECATE_WARNINGS $unresolved" \
  test/query/fuzz.cc src/base/{errors,compression}.cc deps/lz4/lz4.c src/{format,exec}/all.cc \
  src/index/columns/{extractor,stored_columns}.cc
