name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

env:
  # The least version that Cargo.toml allows.
  RUSTUP_TOOLCHAIN: "1.95"

jobs:
  checks:
    runs-on: ubuntu-latest
    steps:
      # The last release's manual is taken from the history.
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v6
        id: newest
        with:
          python-version: "3.x"
          check-latest: true
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal --component clippy,rustfmt
      - run: .ci/run
        env:
          PYTHON: ${{ steps.newest.outputs.python-path }}

  build:
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        name: [x86_64, aarch64, windows, macos-arm64, macos-x86_64, sdist]
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      - run: scripts/wheels ${{ matrix.name }}
      - uses: actions/upload-artifact@v7
        with:
          name: ${{ matrix.name }}
          path: dist

  test:
    needs: build
    runs-on: ${{ matrix.system }}
    strategy:
      fail-fast: false
      matrix:
        include:
          - { name: x86_64, system: ubuntu-latest }
          - { name: aarch64, system: ubuntu-24.04-arm }
          - { name: windows, system: windows-latest }
          - { name: macos-arm64, system: macos-latest }
          - { name: macos-x86_64, system: macos-15-intel }
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - uses: actions/download-artifact@v8
        with:
          name: ${{ matrix.name }}
          path: dist
      - run: PYTHON=python scripts/test-wheel dist/*.whl
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      - run: cargo test --locked --all-features --workspace --exclude ndsegtree-py --exclude ndsegtree-benchmarks
