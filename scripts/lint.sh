#!/usr/bin/env bash
# Checks the style of all code. With --fix, mends what it can.
set -euo pipefail
cd "$(dirname "$0")/.."
shopt -s globstar
native=(src/**/*.{c,cc,h} test/support/*.c test/query/*.{cc,h} bench/store/*.c)
if [ "${1:-}" = --fix ]; then
  npx clang-format -i "${native[@]}"
  npx prettier --write --log-level warn .
  npx eslint --fix .
else
  npx clang-format --dry-run --Werror "${native[@]}"
  npx prettier --check .
  npx eslint --max-warnings 0 .
  npx tsc --noEmit
  node scripts/check-native.mjs
fi
