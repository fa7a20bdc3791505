name: Tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  tests:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
        python: ["3.11", "3.13"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    env:
      # The example data are not in the repository, so the tests that need them are skipped.
      ANOMDIFF_DATA: none
    steps:
      - name: Keep line endings, as saved results are compared byte by byte
        run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - name: Install Qt's libraries and a virtual screen
        if: runner.os == 'Linux'
        working-directory: scripts
        run: >-
          sudo python3 -B -c "import environment as env;
          env.require_system_packages(env.QT_LIBRARIES + env.VIRTUAL_SCREEN)"
      - name: Install OpenGL, which napari needs and the Windows runner lacks
        if: runner.os == 'Windows'
        uses: pyvista/setup-headless-display-action@v4
      - run: python scripts/test.py
