PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

.PHONY: demo test test-all lint bench bench-tenfold accuracy test-slurm docs compiled

demo: $(READY)  ## Build the synthetic demo into results/demo
	$(BIN)/quasigeoid run

test: compiled  ## Run the tests that CI runs
	$(PYTEST)

test-all: compiled  ## Run the long ones on synthetic data too
	$(PYTEST) -m 'not slurm'

compiled: $(READY)  # where Python may not keep bytecode, each of the tests' jobs would compile the package again
	@$(BIN)/python -m compileall -q src

lint: $(READY)  ## Check style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: compiled  ## Measure speed and memory beside the peers
	$(BIN)/python -m benchmarks

bench-tenfold: compiled  ## Build a country with ten million stations
	$(BIN)/python -m benchmarks tenfold

accuracy: $(READY)  ## Measure the figures of docs/accuracy.md
	$(BIN)/python -m benchmarks accuracy

test-slurm: $(READY)  ## Run the demo on Slurm: the cluster at hand, or one that SLURM_WRAPPER starts
	$(SLURM_WRAPPER) $(BIN)/pytest tests/slurm -m slurm -s

docs: $(READY)  ## Regenerate the config's reference and schema
	$(BIN)/python -m quasigeoid.config.reference

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: set PYTHON")'
	@$(PYTHON) -c 'import shutil, sys; sys.exit(sys.version_info >= (3, 14) and not shutil.which("cc") and "Snakemake needs immutables, which has no wheel for this Python: install a C compiler, or set PYTHON=python3.13")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python --constraints constraints.txt --editable '.[dev]'
	touch $@
