# Each target sets up its own environment in $(VENV). PYTHON must be 3.11 or later.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready
OLDEST := $(VENV)-oldest
TESTS := test test-main test-manual test-all test-oldest test-windows test-long
SIDE_BY_SIDE := -n 2 --dist loadfile --no-loadscope-reorder

# The tests make many large arrays in two processes. Reusing freed memory saves a tenth of their time.
$(TESTS): export MALLOC_MMAP_THRESHOLD_ = 1000000000
$(TESTS): export MALLOC_TRIM_THRESHOLD_ = 1000000000
$(TESTS): export OPENBLAS_NUM_THREADS = 1

.PHONY: demo $(TESTS) lint docs pictures bench data

demo: $(READY)
	$(BIN)/bayesgrowth fit data/prawn-2.csv --time-unit week --size-unit mm --out results/demo

test: $(READY)
	$(BIN)/pytest $(SIDE_BY_SIDE)

test-main: $(READY)
	$(BIN)/pytest -m main_path

test-manual: $(READY)
	$(BIN)/pytest -m manual $(SIDE_BY_SIDE)

# `test` and `test-manual` in one run, so that they share their fits and compile each model once.
test-all: $(READY)
	$(BIN)/pytest -m "not study" $(SIDE_BY_SIDE)

# The main path at the lowest version of each dependency. PYTHON must be 3.11.
test-oldest: $(OLDEST)/.ready
	$(OLDEST)/bin/pytest -m main_path -p no:cacheprovider

test-long: $(READY)
	$(BIN)/pytest -m study -n 2 --dist worksteal

# The README's commands. WINDOWS_PYTHON is a command that starts Windows Python, as under Wine.
test-windows: $(READY)
	$(BIN)/pytest -m study tests/manual/test_windows.py

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Writes the page of options, and then the site. Any warning fails it. Open site/index.html.
docs: $(READY)
	$(BIN)/python docs/site/options_page.py
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs/site . site

# The stored output and pictures of the tutorial and the notebooks.
pictures: $(READY)
	$(BIN)/python docs/site/renew.py

bench: $(READY)
	$(BIN)/python -m benchmarks

data: $(READY)
	$(BIN)/python docs/site/tutorial_data.py
	for n in 1 2 3; do \
		$(BIN)/bayesgrowth simulate prawn-$$n --max-age 50 --seed $$n --out data/prawn-$$n.csv || exit; \
	done
	$(BIN)/bayesgrowth simulate recoveries --animals 1000 --seed 1 --out data/recoveries.csv
	for name in seasonal-moult intermoult moult-regression double-regression moult-increment; do \
		$(BIN)/bayesgrowth simulate $$name --seed 1 --out data/$$name.csv || exit; \
	done
	$(BIN)/bayesgrowth simulate seasonal-matrix --seed 1 --out data/seasonal-matrix.csv \
		--second data/seasonal-matrix-releases.csv
	$(BIN)/bayesgrowth simulate annual-moult --seed 1 --out data/annual-moult.csv --second data/annual-moult-moults.csv
	$(BIN)/bayesgrowth simulate aged-fish --seed 1 --out data/aged-fish.csv --second data/aged-fish-ages.csv
	$(BIN)/bayesgrowth simulate changing-growth --seed 1 --out data/changing-growth.csv \
		--second data/changing-growth-sea.csv

$(READY): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable '.[dev,docs]'
	touch $@

$(OLDEST)/.ready: pyproject.toml
	$(PYTHON) -m venv $(OLDEST)
	sed -nE '/^dependencies/,/^]/s/^ *"([a-z0-9-]+)>=([0-9.]+)[^;"]*(;.*)?",$$/\1==\2\3/p' $< > $(OLDEST)/lowest.txt
	$(OLDEST)/bin/python -m pip install --quiet --constraint $(OLDEST)/lowest.txt --editable '.[dev]'
	touch $@
