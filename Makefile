PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
BENCH ?= speed

.PHONY: demo test test-generic lint bench clean

demo: $(VENV)/core
	$(BIN)/python examples/demo.py

test: $(VENV)/with-test
	$(BIN)/pytest -n auto --maxprocesses 4

# The kernels once more, as compiled for a processor with no vector extensions.
test-generic: $(VENV)/with-test
	NUMBA_CPU_NAME=generic $(BIN)/pytest -n 2 --dist loadfile tests/kernels/test_batches.py tests/measures/test_pair.py

lint: $(VENV)/with-test $(VENV)/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: $(VENV)/with-bench
	$(BIN)/python -m benchmarks.$(BENCH)

clean:
	rm -rf $(VENV)

$(VENV)/core: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/with-%: $(VENV)/core
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@
