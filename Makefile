PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test test-slow lint bench validate clean

run: $(VENV)/.installed  ## 10,000 events of squarks and gluinos at SPS 1a, in events.hepmc
	$(BIN)/bsmgen run cards/sps1a.yaml --force

test: $(VENV)/.developing
	$(BIN)/pytest -n 2

test-slow: $(VENV)/.developing
	$(BIN)/pytest -n 2 -m slow

lint: $(VENV)/.developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.developing  ## SECTIONS="rates jobs" runs only those. NumPy gets one thread, as it does in the command.
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/speed.py $(SECTIONS)

validate: $(VENV)/.developing
	$(BIN)/bsmgen validate

clean:
	rm -rf $(VENV) build dist bsmgen.egg-info

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --prefer-binary --editable .
	touch $@

$(VENV)/.developing: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --prefer-binary --editable ".[dev]"
	touch $@
