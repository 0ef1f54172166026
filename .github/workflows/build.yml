# Builds a prebuild on each platform, tests that very binary, and packs them all into one tarball.
name: build

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  native:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-15-intel, macos-15, windows-2022, windows-11-arm]
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    steps:
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - run: npm ci
      - run: node scripts/prebuild.mjs
      - run: rm -r build && npm test
      - uses: actions/upload-artifact@v4
        with:
          name: prebuild-${{ matrix.os }}
          path: prebuilds

  linux:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm]
        libc: [glibc, musl]
        include:
          # Debian 11, for binaries that run on older systems.
          - libc: glibc
            image: node:20-bullseye
            tools: 'true'
          - libc: musl
            image: node:20-alpine
            tools: apk add bash g++ linux-headers make python3
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - run: >
          docker run --rm --init -v "$PWD:/lmview" -w /lmview -e npm_config_nodedir=/usr/local
          ${{ matrix.image }} sh -c
          '${{ matrix.tools }} && npm ci && node scripts/prebuild.mjs && rm -r build && npm test'
      - uses: actions/upload-artifact@v4
        with:
          name: prebuild-${{ matrix.os }}-${{ matrix.libc }}
          path: prebuilds

  pack:
    needs: [native, linux]
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - run: npm ci
      - uses: actions/download-artifact@v4
        with:
          pattern: prebuild-*
          merge-multiple: true
          path: prebuilds
      - run: npm pack
      - uses: actions/upload-artifact@v4
        with:
          name: package
          path: lmview-*.tgz
