PYTHON ?= python3
BIN := .venv/bin
# Many tests wait for another process, so three workers keep two cores busy.
SIDE_BY_SIDE := --numprocesses 3 --dist worksteal
# Only the modules that are used get bytecode, at their first import: it halves the install.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo compile ready lint bench clean
.PHONY: test test-long test-bounds test-least test-packaging test-spark

# A .venv whose Python is too old or has gone, or that never got its pip, is made afresh.
LEAST_PYTHON := $(shell sed -n 's/^requires-python = ">=\(.*\)"/\1/p' pyproject.toml)
IS_RECENT := -c 'import sys; sys.exit(sys.version_info[:2] < tuple(map(int, "$(LEAST_PYTHON)".split("."))))'
ifneq ($(shell test -x $(BIN)/pip && $(BIN)/python $(IS_RECENT) 2>/dev/null && echo usable),usable)
.PHONY: $(BIN)/python .venv/.installed .venv/.developing
endif

install: .venv/.installed

demo: install
	$(BIN)/nucleid demo

# The compiler works while pip waits for the tests' packages.
ready: install
	$(MAKE) --no-print-directory --jobs 2 .venv/.developing compile

test: ready
	$(BIN)/pytest $(SIDE_BY_SIDE) -m 'not long'

# The slow tests, which would take `make test` past six minutes.
test-long: ready
	$(BIN)/pytest $(SIDE_BY_SIDE) -m long

# An editable install gets no bytecode from pip, and Python may be told to write none.
compile: install
	$(BIN)/python -m compileall -q core connectors daemon
	$(BIN)/nucleid compile

# Numba does not check indexes unless it is told to. What is left out reaches no other kernel.
BOUNDS ?= tests/core --ignore tests/core/base --ignore tests/core/test_networkx.py \
	--ignore tests/core/stories/test_quality.py
test-bounds: .venv/.developing
	NUMBA_BOUNDSCHECK=1 $(BIN)/nucleid compile
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest --quiet $(SIDE_BY_SIDE) $(BOUNDS)

# The least version that pyproject.toml allows of each dependency, put in front of those in .venv.
LEAST := build/least
WITH_LEAST := PYTHONPATH="$(abspath $(LEAST))" NUMBA_CACHE_DIR="$(abspath $(LEAST))/kernels"
# A newer version in .venv may announce a pytest plugin that the least one lacks.
WITH_LEAST += PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 PYTEST_PLUGINS=pytest_timeout,xdist.plugin
test-least: $(LEAST)/.installed
	$(WITH_LEAST) $(BIN)/nucleid compile
	$(WITH_LEAST) $(BIN)/pytest --quiet $(SIDE_BY_SIDE) -m 'not long' \
		tests/deploy/check_least_versions.py tests/surface tests/core/order/test_labels.py \
		tests/daemon/batch/test_decompose.py::test_decompose_gives_the_tables_that_run_gives \
		tests/daemon/settings tests/connectors/reader/records tests/connectors/reader/files tests/connectors/snapshots \
		tests/connectors/kafka/writing/test_sink.py tests/daemon/api/routes/test_routes.py \
		tests/daemon/api/test_server.py tests/daemon/api/test_object_store.py

test-packaging: .venv/.developing
	$(BIN)/pytest tests/deploy/check_packaging.py

test-spark: .venv/.spark
	$(BIN)/pytest tests/spark

lint: .venv/.developing .typing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=.typing $(BIN)/lint-imports --no-cache --no-logo
	PYTHONPATH=.typing $(BIN)/python -m tests.import_rings nucleid.core nucleid.connectors nucleid.daemon

bench: ready
	$(BIN)/python -m benchmarks $(ARGS)

clean:
	rm -rf .venv .typing build *.egg-info

$(BIN)/python:
	@$(PYTHON) $(IS_RECENT) || { \
		echo "nucleid needs Python $(LEAST_PYTHON) or later: name one, as in make PYTHON=python$(LEAST_PYTHON)" >&2; \
		exit 1; }
	$(PYTHON) -m venv --clear .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/.developing: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile \
		--editable '.[test,lint,semantic]'
	touch $@ .venv/.installed

$(LEAST)/.installed: .venv/.developing tests/deploy/least_versions.py
	rm -rf $(LEAST) && mkdir -p $(LEAST)
	$(BIN)/python -m tests.deploy.least_versions > $(LEAST)/pins.txt
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile --no-warn-conflicts \
		--target $(LEAST) --requirement $(LEAST)/pins.txt
	touch $@

.venv/.spark: .venv/.developing
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile --editable '.[spark]'
	touch $@

# mypy and editors do not follow setuptools' package-dir, so give them the installed shape.
.typing:
	mkdir -p $@/nucleid
	ln -s ../../core ../../connectors ../../daemon $@/nucleid/
