# Each target sets up what it needs in .venv, where the package is built in place.
PYTHON ?= python3
BIN := .venv/bin
COMPILED := setup.py pyproject.toml $(shell find csrc -type f) \
	$(shell find ifsfast -name '*.pyx' -o -name '*.pxd')

.PHONY: demo test lint docs bench paper clean

demo: .venv/has-base
	$(BIN)/ifsfast solve gmn --grid 1024 -o gmn.png

test: .venv/has-test
	$(BIN)/pytest --numprocesses 2 --dist loadfile

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(CURDIR)/$(BIN):$$PATH" cython-lint $(filter %.pyx %.pxd,$(COMPILED))
	$(BIN)/mypy

docs: .venv/has-docs
	rm -rf build/site
	$(BIN)/sphinx-build -q --fail-on-warning --conf-dir docs . build/site
	@echo "Open build/site/index.html"

bench: .venv/has-bench
	$(BIN)/pytest bench -q --benchmark-json=bench/results.json

paper: .venv/has-base
	$(BIN)/python examples/paper.py build/paper --docs docs

clean:
	rm -rf .venv build dist *.egg-info ifsfast/lib ifsfast/include
	find ifsfast -name '*.so' -delete

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/has-base: $(COMPILED) | $(BIN)/pip
	$(BIN)/pip install -q -e .
	touch $@

.venv/has-%: $(COMPILED) | $(BIN)/pip
	$(BIN)/pip install -q -e '.[$*]'
	touch .venv/has-base $@
