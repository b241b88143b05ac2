# Each target installs what it needs into .venv.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo data test lint doc

demo: .venv/with-package
	$(BIN)/mne-ncsde demo

# The real recordings for the tests and the benchmarks.
data: .venv/with-test
	$(BIN)/python tools/make_data.py $(or $(MNE_NCSDE_TEST_DATA),data)

# One thread for each worker, so that they do not compete for cores.
test: .venv/with-test
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses=auto --maxprocesses=4

lint: .venv/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

doc: .venv/with-doc
	$(BIN)/sphinx-build -W --keep-going -q doc doc/_build/html

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/with-package: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/with-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@
