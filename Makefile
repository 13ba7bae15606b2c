PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo compile test test-bounds test-packaging test-spark lint bench clean

install: .venv/.installed

demo: install
	$(BIN)/nucleid demo

test: .venv/.developing
	$(MAKE) --no-print-directory --jobs 2 compile test-bounds
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

# An editable install gets no bytecode from pip, and Python may be told to write none.
compile: install
	$(BIN)/python -m compileall -q core connectors daemon
	$(BIN)/nucleid compile

# Numba does not check indexes unless it is told to.
BOUNDS ?= tests/core/order tests/core/stream
test-bounds: .venv/.developing
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest --quiet $(BOUNDS)

test-packaging: .venv/.developing
	$(BIN)/pytest tests/deploy/check_packaging.py

test-spark: .venv/.spark
	$(BIN)/pytest tests/spark

lint: .venv/.developing .typing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=.typing $(BIN)/lint-imports --no-cache --no-logo

bench: .venv/.developing compile
	$(BIN)/python -m benchmarks $(ARGS)

clean:
	rm -rf .venv .typing build *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/.developing: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[test,lint]'
	touch $@ .venv/.installed

.venv/.spark: .venv/.developing
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[spark]'
	touch $@

# mypy and editors do not follow setuptools' package-dir, so give them the installed shape.
.typing:
	mkdir -p $@/nucleid
	ln -s ../../core ../../connectors ../../daemon $@/nucleid/
