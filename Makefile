PYTHON ?= python3
BIN := .venv/bin
# One more than there are cores, since many tests wait for a server or a window.
WORKERS ?= $(shell expr $$(nproc) + 1)

.PHONY: run test test-portability soak bench lint wheel set-up-run set-up-test set-up-bench set-up-portability

run: set-up-run
	@$(BIN)/scicase example --window

test: set-up-test
	$(BIN)/python -m pytest -n $(WORKERS) --maxprocesses 8

test-portability: set-up-test set-up-portability
	$(BIN)/python -m pytest -v --timeout 1800 tests/portability/across_distributions.py

soak: set-up-test
	SCICASE_TEST_SEEDS=200 $(BIN)/python -m pytest -n $(WORKERS) --maxprocesses 8 --timeout 1800

bench: set-up-bench
	$(BIN)/python -m tests.benchmarks.speed
	$(BIN)/python -m tests.benchmarks.limits

lint: set-up-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel: set-up-test
	$(BIN)/python -m hatchling build --target wheel

set-up-run set-up-test set-up-bench set-up-portability: set-up-%:
	@$(PYTHON) packaging/set_up.py $*
