PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
BENCH ?= speed
KERNEL_TESTS := -n 2 --dist loadfile tests/kernels/batches tests/kernels/joint tests/kernels/simd
ARM ?= build/arm
ARM_TESTS ?= tests/kernels/batches tests/kernels/joint tests/kernels/simd tests/measures/test_pair.py
ARM_CASES ?=
FLOORS ?= build/floors
FLOOR_TESTS ?= -n auto --maxprocesses 4
WINDOWS ?= build/windows
WINDOWS_VERSIONS ?= newest floors
WINDOWS_TESTS ?= -n 2 --dist worksteal

.PHONY: demo test test-generic test-avx2 test-arm test-floors test-windows lint docs bench clean

demo: $(VENV)/core
	$(BIN)/python examples/demo.py

# Stealing gives each worker long runs of tests, so a file's fixtures are seldom made twice.
test: $(VENV)/with-test
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

# The kernels once more, as compiled for a processor with no vector extensions.
test-generic: $(VENV)/with-test
	NUMBA_CPU_NAME=generic $(BIN)/pytest $(KERNEL_TESTS) tests/measures/test_pair.py

# And for one with AVX2 but not AVX-512. The host must have AVX2.
test-avx2: $(VENV)/with-test
	NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES=+avx2,+fma $(BIN)/pytest $(KERNEL_TESTS)

# The kernels on an emulated aarch64: against this processor's results, then against the naive
# references. Slow, so outside CI. ARM_CASES (see tools/same_bits.py) and ARM_TESTS choose fewer.
test-arm: $(VENV)/with-test
	mkdir -p $(ARM)
	$(BIN)/python -m tools.same_bits save $(ARM)/host.npz $(ARM_CASES)
	tools/arm.sh $(ARM) $(BIN)/python -m tools.same_bits check $(ARM)/host.npz
	tools/arm.sh $(ARM) $(BIN)/python -m pytest $(ARM_TESTS)

# The tests on the lowest versions that pyproject.toml allows. PYTHON should be its lowest too.
test-floors: $(FLOORS)/installed
	PATH="$(abspath $(FLOORS))/bin:$$PATH" pytest $(FLOOR_TESTS)

# The tests on Windows' own CPython under wine, with the newest versions and with the lowest.
# Slow, so outside CI. tools/windows.sh says what it needs.
test-windows:
	failed=0; for versions in $(WINDOWS_VERSIONS); do \
		PYTHON=$(PYTHON) tools/windows.sh $(WINDOWS) $$versions -m pytest $(WINDOWS_TESTS) || failed=1; \
	done; exit $$failed

lint: $(VENV)/with-test $(VENV)/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: $(VENV)/with-docs
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning docs build/site
	@echo "Open build/site/index.html"

bench: $(VENV)/with-bench
	$(BIN)/python -m benchmarks.$(BENCH)

clean:
	rm -rf $(VENV) build

$(VENV)/core: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/with-%: $(VENV)/core
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@

# All that CI needs in one install. uv is a minute quicker than pip, but does not read pip's
# settings, such as a mirror, so pip takes over where it fails.
$(VENV)/for-ci: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --editable ".[test,lint,docs]" \
		|| $(BIN)/pip install --quiet --no-compile --editable ".[test,lint,docs]"
	touch $(VENV)/core
	touch $(VENV)/with-test $(VENV)/with-lint $(VENV)/with-docs $@

$(FLOORS)/installed: pyproject.toml
	$(PYTHON) -m venv $(FLOORS)
	$(PYTHON) tools/requirements.py floors > $(FLOORS)/floors.txt
	$(FLOORS)/bin/pip install --quiet --constraint $(FLOORS)/floors.txt --editable ".[test]"
	touch $@
