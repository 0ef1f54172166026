#!/usr/bin/env bash
# Compiles a user's program, and our declarations, with the oldest TypeScript that docs/install.md
# names and with the newest.
set -euo pipefail
cd "$(dirname "$0")/.."
for version in 5.0 latest; do
  folder=.cache/typescript-$version
  npm install --silent --ignore-scripts --no-save --prefix "$folder" "typescript@$version"
  cat >"$folder/tsconfig.json" <<JSON
{
  "compilerOptions": { "strict": true, "noEmit": true, "target": "es2022", "module": "node16", "types": [] },
  "files": ["../../test/types/consumer.mts"]
}
JSON
  "$folder/node_modules/.bin/tsc" --version
  status=0
  report=$("$folder/node_modules/.bin/tsc" -p "$folder" 2>&1) || status=$?
  [ "$status" != 0 ] || continue
  # Node's own declarations need a newer library than the oldest compiler has. Any other failure counts,
  # also one that reports nothing.
  others=$(grep -v -e '^node_modules/.*: error TS' -e '^ ' <<<"$report" || true)
  if [ "$status" -gt 2 ] || [ -z "$report" ] || [ -n "$others" ]; then
    echo "${others:-$report}"
    echo "tsc has exited with $status."
    exit 1
  fi
done
