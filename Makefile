PYTHON ?= python3
BIN := .venv/bin
# One more than there are cores, since many tests wait for a server or a window.
WORKERS ?= $(shell expr $$(nproc) + 1)
PYTEST = $(BIN)/python -m pytest -n $(WORKERS) --maxprocesses 8
SET_UPS := $(addprefix set-up-,run lint test test-all pythons bench portability)

.PHONY: run test test-rest test-all test-pythons test-portability soak soak-pipelines bench lint wheel $(SET_UPS)

run: set-up-run
	@$(BIN)/scicase example --window

test: set-up-test
	$(PYTEST) -m "not (needs or slow)"

test-rest: set-up-test-all
	$(PYTEST) -m "needs or slow"

test-all: set-up-test-all
	$(PYTEST)

test-pythons: set-up-pythons
	$(BIN)/python -m pytest -v -s --timeout 1800 tests/packaging/across_pythons.py

test-portability: set-up-portability
	$(BIN)/python -m pytest -v --timeout 1800 tests/portability/across_distributions.py

soak: set-up-test-all
	SCICASE_TEST_SEEDS=200 $(PYTEST) --timeout 1800

# 1,000 generated pipelines for reuse, and as many for partial repeats.
soak-pipelines: set-up-test-all
	SCICASE_TEST_SEEDS=1000 $(PYTEST) tests/core/reuse/test_random_pipelines.py \
		tests/core/partial/test_random_parts.py

bench: set-up-bench
	$(BIN)/python -m tests.benchmarks.speed
	$(BIN)/python -m tests.benchmarks.limits

lint: set-up-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel: set-up-lint
	$(BIN)/python -m hatchling build --target wheel

$(SET_UPS): set-up-%:
	@$(PYTHON) packaging/set_up.py $*
