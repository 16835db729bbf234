name: tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 90
    env:
      CI: ""  # the public recordings are not here, so their tests skip
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: requirements.lock
      - run: python -m pip install --no-deps -r requirements.lock
      - run: python -m pip install --no-deps --no-build-isolation -e .
      - run: gait demo
      - if: runner.os == 'Linux'
        run: python -m pytest -n auto --dist loadgroup
      # The other tests use Linux's signals, leases and limits.
      - if: runner.os != 'Linux'
        run: >-
          python -m pytest -n auto --dist loadgroup tests/signals tests/readers tests/study
          tests/segments tests/outcomes tests/features tests/models tests/evaluation tests/methods
