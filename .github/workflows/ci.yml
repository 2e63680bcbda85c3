name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

jobs:
  checks:
    name: Checks
    runs-on: ubuntu-24.04
    # Debian has the Chromium and NATS packages that the tests use. They also make network namespaces.
    container:
      image: node:20-bookworm
      options: --privileged --init
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
          # test/released builds the released commit.
          fetch-depth: 0
      - name: Install Rust
        run: |
          curl --proto '=https' --fail --silent --show-error https://sh.rustup.rs | sh -s -- -y
          echo "$HOME/.cargo/bin" >> "$GITHUB_PATH"
          git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: bash .ci/run

  rust:
    name: Rust ${{ matrix.toolchain }} on ${{ matrix.runner }}
    strategy:
      fail-fast: false
      matrix:
        include:
          # The oldest that Cargo.toml allows.
          - { runner: ubuntu-24.04, toolchain: "1.88" }
          - { runner: ubuntu-24.04-arm, toolchain: stable }
          - { runner: macos-15, toolchain: stable }
          - { runner: windows-2025, toolchain: stable }
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 30
    env:
      RUSTUP_TOOLCHAIN: ${{ matrix.toolchain }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal --no-self-update
      - run: cargo test --workspace --locked

  packages:
    name: Packages
    uses: ./.github/workflows/build.yml
