#!/usr/bin/env bash
# Prints binding.gyp's defines, and the include paths of Node-API, for builds that node-gyp does not make.
# Usage: addon-flags.sh NODE_HEADERS
set -euo pipefail
cd "$(dirname "$0")/.."
echo "$(grep -oE '"(NAPI|NODE)_[A-Z0-9_=]+"' binding.gyp | sed 's/"\(.*\)"/-D\1/' | xargs) -isystem $1 -isystem node_modules/node-addon-api"
