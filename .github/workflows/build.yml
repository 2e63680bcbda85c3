# Builds the addon for every target in package.json, tests each, and packs the release's tarballs.
name: Build

on:
  workflow_call:
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  build:
    name: Build ${{ matrix.target }}
    strategy:
      fail-fast: false
      matrix:
        # napi's cross toolchain links against an old glibc. Its gcc is too old for AWS-LC and
        # mimalloc, hence clang. The musl builds are linked by zig.
        include:
          - { target: x86_64-unknown-linux-gnu, runner: ubuntu-24.04, flag: --use-napi-cross }
          - { target: aarch64-unknown-linux-gnu, runner: ubuntu-24.04, flag: --use-napi-cross }
          - { target: x86_64-unknown-linux-musl, runner: ubuntu-24.04, flag: --cross-compile }
          - { target: aarch64-unknown-linux-musl, runner: ubuntu-24.04, flag: --cross-compile }
          - { target: x86_64-apple-darwin, runner: macos-15 }
          - { target: aarch64-apple-darwin, runner: macos-15 }
          - { target: x86_64-pc-windows-msvc, runner: windows-2025 }
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 30
    env:
      TARGET: ${{ matrix.target }}
      FLAG: ${{ matrix.flag }}
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: actions/setup-node@v6
        with:
          node-version: 24
          package-manager-cache: false
      - run: rustup target add "$TARGET"
      - if: matrix.flag == '--use-napi-cross'
        run: echo TARGET_CC=clang >> "$GITHUB_ENV"
      - if: matrix.flag == '--cross-compile'
        run: |
          python3 -m venv "$RUNNER_TEMP/zig"
          "$RUNNER_TEMP/zig/bin/pip" install cargo-zigbuild
          echo "$RUNNER_TEMP/zig/bin" >> "$GITHUB_PATH"
      - run: npm ci --ignore-scripts
      - run: >-
          npx napi build --release --package mockets-node --target "$TARGET" ${FLAG:+"$FLAG"}
          --platform --no-js --output-dir addons -- --locked
      - uses: actions/upload-artifact@v6
        with:
          name: addon-${{ matrix.target }}
          path: addons/*.node
          if-no-files-found: error

  test:
    name: Test ${{ matrix.system.target }} on Node ${{ matrix.node }}
    needs: build
    strategy:
      fail-fast: false
      matrix:
        node: [20, 22, 24, 26]
        system:
          - { target: x86_64-unknown-linux-gnu, runner: ubuntu-24.04 }
          - { target: aarch64-unknown-linux-gnu, runner: ubuntu-24.04-arm }
          - { target: x86_64-unknown-linux-musl, runner: ubuntu-24.04 }
          - { target: aarch64-unknown-linux-musl, runner: ubuntu-24.04-arm }
          - { target: x86_64-apple-darwin, runner: macos-15-intel }
          - { target: aarch64-apple-darwin, runner: macos-15 }
          - { target: x86_64-pc-windows-msvc, runner: windows-2025 }
    runs-on: ${{ matrix.system.runner }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: actions/download-artifact@v7
        with:
          name: addon-${{ matrix.system.target }}
          path: native
      - run: mv native/mockets.*.node native/mockets.node
      - uses: actions/setup-node@v6
        with:
          node-version: ${{ matrix.node }}
          package-manager-cache: false
      - if: ${{ !endsWith(matrix.system.target, 'musl') }}
        run: sh .ci/test-addon
      - if: endsWith(matrix.system.target, 'musl')
        env:
          IMAGE: node:${{ matrix.node }}-alpine
        run: >-
          docker run --rm --init --volume "$PWD:/mockets" --workdir /mockets "$IMAGE"
          sh -c 'apk add build-base cargo curl openssl python3 && sh .ci/test-addon'

  pack:
    name: Pack
    needs: build
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: actions/setup-node@v6
        with:
          node-version: 24
          package-manager-cache: false
      - uses: actions/download-artifact@v7
        with:
          pattern: addon-*
          path: addons
          merge-multiple: true
      - run: npm ci --ignore-scripts
      - name: Name the repository, which provenance checks
        run: npm pkg set repository.type=git "repository.url=git+$GITHUB_SERVER_URL/$GITHUB_REPOSITORY.git"
      - run: npm run build:js
      - run: node scripts/pack.mjs --addons addons
      - uses: actions/upload-artifact@v6
        with:
          name: tarballs
          path: release/*.tgz
          if-no-files-found: error
