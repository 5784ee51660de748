PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed
CONDA_ENV := $(CURDIR)/.venv/conda
NOTEBOOKS := $(wildcard book/*.ipynb book/appendix/*.ipynb)

export PYTHONPATH := $(CURDIR)/book/_tools
# The book's arrays are small, and its processes run side by side.
export OMP_NUM_THREADS ?= 1

.PHONY: book test test-cmdstan lint lab handouts bench tidy clean

book: $(READY)
	$(BIN)/python -m logpool.stan --jobs 2 --if-available
	$(BIN)/jupyter-book build . --warningiserror --keep-going

test: lint book
	$(BIN)/pytest --numprocesses 2 --dist loadfile
	$(BIN)/pytest --numprocesses 2 --dist loadscope --nbval-lax --nbval-current-env $(NOTEBOOKS)

# The Stan tests again, on the CmdStan that Binder installs.
test-cmdstan: $(READY) .venv/conda/.installed
	LOGPOOL_STAN=cmdstan micromamba run --prefix "$(CONDA_ENV)" $(BIN)/pytest -m stan tests/stan

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

lab: $(READY)
	mkdir -p .venv/lab && cp -R book/_tools/lab/. .venv/lab
	JUPYTER_CONFIG_DIR=.venv/lab $(BIN)/jupyter lab --allow-root book/01-pooling-opinions.ipynb

# The build writes the handouts, because their prose needs the numbers it computes.
handouts: book
	@echo "The student and solutions notebooks are in _build/handouts"

bench: $(READY)
	$(BIN)/python -m benchmarks

tidy: $(READY)
	$(BIN)/ruff format .
	$(BIN)/python book/_tools/booktools/tidy.py $(NOTEBOOKS)

clean:
	rm -rf _build

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.11")'
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@

.venv/conda/.installed: .binder/environment.yml | $(READY)
	micromamba create --yes --quiet --prefix "$(CONDA_ENV)" --file $<
	touch $@
