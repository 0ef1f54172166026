#!/usr/bin/env bash
# Runs tests on a prebuild for another platform. Run `npm test` first, which compiles the random schemas.
# Usage: test-foreign.sh wine|arm64 [TEST FILE…]
set -euo pipefail
cd "$(dirname "$0")/.."
kind=$1
shift
work=$(mktemp -d)
# Without this, the addon of this machine's own build would be found first.
export PREBUILDS_ONLY=1 LMVIEW_TEST_NODE=$work/node

case $kind in
  wine)
    node=$(scripts/fetch-tool.sh node-windows)
    NODE_PATH=$(scripts/fetch-tool.sh lmdb-js-windows)
    # Wine finds its server through TMPDIR, which the test runner sets only if it is unset.
    export WINEPREFIX=$PWD/.cache/wine WINEDEBUG=-all TMPDIR=$work NODE_PATH
    trap 'wineserver -k || true; rm -rf "$work"' EXIT
    winecfg -v win10 </dev/null >/dev/null 2>&1
    # Node takes no Unix pipe under Wine.
    cat >"$work/node" <<EOF
#!/bin/sh
log=\$(mktemp -p "$work")
wine "\${HOST_EXE:-$node}" "\$@" </dev/null >"\$log" 2>&1
status=\$?
cat "\$log"
exit \$status
EOF
    chmod +x "$work/node"
    if [ $# = 0 ]; then
      sed 's/^/left out: /' test/not-under-wine.txt
      mapfile -t files < <(printf '%s\n' test/*/*.test.mjs | grep -vFf <(cut -d ' ' -f 1 test/not-under-wine.txt))
      set -- "${files[@]}"
    fi
    cp "$node" "$work/another-host.exe"
    HOST_EXE=$work/another-host.exe "$work/node" test/package/smoke.cjs
    ;;
  arm64)
    node=$(scripts/fetch-tool.sh node-arm64)
    trap 'rm -rf "$work"' EXIT
    [ $# -gt 0 ] || set -- test/query/{differential,records}.test.mjs test/store/search.test.mjs \
      test/json/{differential,text}.test.mjs test/index/columns-{format,values}.test.mjs test/search/words.test.mjs
    # The kernel cannot start an arm64 program, so children go through the emulator too.
    echo "process.execPath = '$work/node';" >"$work/children.cjs"
    cat >"$work/node" <<EOF
#!/bin/sh
exec qemu-aarch64 -cpu cortex-a72 -L /usr/aarch64-linux-gnu "$node" -r "$work/children.cjs" "\$@"
EOF
    chmod +x "$work/node"
    "$work/node" test/package/smoke.cjs
    ;;
  *)
    echo 'Usage: test-foreign.sh wine|arm64 [TEST FILE…]' >&2
    exit 2
    ;;
esac
LMVIEW_TEST_ON=$kind node scripts/run-tests.mjs "$@"
