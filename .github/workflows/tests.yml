name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  make:
    name: make ${{ matrix.target }} (Python ${{ matrix.python }})
    runs-on: ubuntu-latest
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        include:
          - {target: lint, python: "3.11"}
          - {target: test, python: "3.10"}
          - {target: test, python: "3.11"}
          - {target: doc, python: "3.11"}
    env:
      MNE_DATA: ${{ github.workspace }}/data
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - name: Restore the recordings
        if: matrix.target != 'lint'
        uses: actions/cache@v4
        with:
          path: data
          key: data-${{ hashFiles('tools/data_sources.json', 'tools/make_data.py') }}
      - name: Build the recordings
        if: matrix.target != 'lint'
        run: make data
      - run: make ${{ matrix.target }}
