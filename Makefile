ifeq ($(OS),Windows_NT)
PYTHON ?= python
SCRIPTS := Scripts
else
PYTHON ?= python3
SCRIPTS := bin
endif
BIN := .venv/$(SCRIPTS)
PEERS := build/peers/$(SCRIPTS)/python
INSTALL := -m pip install --quiet --disable-pip-version-check -c constraints.txt
NOTEBOOKS := $(sort $(wildcard notebooks/*.ipynb))
# The matrices here are small: BLAS threads only get in the way of the parallel test workers.
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
# Jupyter refuses to start as root, the usual user of a container, unless told.
AS_ROOT := $(if $(filter 0,$(shell id -u)),--allow-root)

.PHONY: lab setup quick quick-tests site test test-browser test-sheets test-sweep test-install test-conda size lint run notebooks scorecard docs scenarios bench

lab: setup
	$(BIN)/jupyter lab --ip=127.0.0.1 $(AS_ROOT) --ServerApp.root_dir=. \
		--LabApp.default_url=/lab/tree/notebooks/00_start_here.ipynb

setup: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python $(INSTALL) -e '.[dev,dask,site]'
	@touch $@

# For use before each commit.
quick: lint quick-tests

quick-tests:
	$(ONE_THREAD) $(BIN)/pytest -q -n 2 --dist worksteal -m 'not (slow or install)' --ignore tests/browser tests lib

test: setup
	$(ONE_THREAD) $(BIN)/pytest -n 2 --dist worksteal tests lib
	$(ONE_THREAD) $(BIN)/pytest -n 2 --dist loadfile --nbval notebooks

# The notebooks, the forms and the book in Chromium. make test runs these too.
test-browser: setup
	$(ONE_THREAD) $(BIN)/pytest -n 2 --dist worksteal -m browser tests

# Recalculates the workbooks that hold formulas, with headless LibreOffice.
test-sheets: setup
	$(ONE_THREAD) $(BIN)/pytest -m 'not install' tests/test_model_workbook.py

# Each notebook on every other bundled case of its kind, and the largest case in LibreOffice. It is not part of CI.
test-sweep: setup
	$(ONE_THREAD) $(BIN)/pytest -n 2 --dist worksteal -m sweep tests

# Installs from a wheel and from a git URL, and with the lowest declared versions. It downloads every dependency.
test-install: setup
	$(ONE_THREAD) $(BIN)/pytest -n 2 -m install tests/test_install.py

# Every notebook, in an environment that micromamba makes from environment.yml. It is not part of CI.
test-conda: build/conda/installed
	$(ONE_THREAD) micromamba run -p $(CURDIR)/build/conda python -m pytest --nbval --nbval-current-env $(NOTEBOOKS)

build/conda/installed: environment.yml
	micromamba create --yes --quiet --prefix $(CURDIR)/build/conda --file environment.yml
	@touch $@

# Files, and lines of code without blanks, comments or docstrings, by package.
size:
	@$(PYTHON) -m tools.size

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Every notebook, headless, to build/html.
run: setup
	$(BIN)/jupyter nbconvert --execute --to html --output-dir build/html $(NOTEBOOKS)

# The notebooks, from their saved outputs, and the manual as one book. Any broken link is an error.
site: setup
	$(BIN)/sphinx-build -q -E -W --keep-going -n -c tools/book -d build/doctrees . build/site

# Refresh the saved outputs after a deliberate change: make notebooks NOTEBOOKS=notebooks/03_wind.ipynb
notebooks: setup
	$(BIN)/python -m tools.notebooks $(NOTEBOOKS)

scorecard: setup
	$(BIN)/python -m scorecard docs/reproduction.md

# The manual's tables of columns and of public names.
docs: setup
	$(BIN)/python -m tools.manual

scenarios: setup
	$(ONE_THREAD) $(BIN)/genfolio scenarios data/brazil_system

bench: build/peers/installed
	$(PEERS) -m benchmarks

# The peers get an environment of their own: one brings cvxpy-base, which overwrites cvxpy's files.
build/peers/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv build/peers
	$(PEERS) $(INSTALL) -e '.[bench,dev]'
	$(PEERS) $(INSTALL) --force-reinstall --no-deps cvxpy
	@touch $@
