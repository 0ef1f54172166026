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
  # Node's own declarations need a newer library than the oldest compiler has.
  errors=$("$folder/node_modules/.bin/tsc" -p "$folder" | grep -v -e '^node_modules/' -e '^ ' || true)
  [ -z "$errors" ] || { echo "$errors" && exit 1; }
done
