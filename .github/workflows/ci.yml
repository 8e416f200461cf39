name: CI

on:
  push:
  pull_request:

permissions:
  contents: read

concurrency:
  group: ci-${{ github.ref }}
  cancel-in-progress: true

jobs:
  ci:
    runs-on: ubuntu-latest
    # .ci/run installs Debian's Chromium and R. This Debian's own Python is 3.11.
    container: python:3.13-bookworm
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - name: Install Python 3.11 beside 3.13
        run: apt-get update -qq && apt-get install -y -qq --no-install-recommends python3.11-venv
      - run: .ci/run
      - name: Keep the manual
        if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v5
        with:
          name: site
          path: site/

  main-path:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - run: python -m pip install --prefer-binary --editable ".[dev]"
      - run: python -m pytest -m main_path
