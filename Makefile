PYTHON ?= python3

.PHONY: demo test lint benchmark catalogue

demo: .venv/.installed
	.venv/bin/psoframe run

test: lint .venv-dev/optuna-floor
	.venv-dev/bin/pytest -n auto --dist worksteal

lint: .venv-dev/.installed
	.venv-dev/bin/ruff check .
	.venv-dev/bin/ruff format --check .
	.venv-dev/bin/mypy

benchmark: .venv-dev/.installed
	.venv-dev/bin/python benchmarks/speed.py
	.venv-dev/bin/python benchmarks/scale.py

catalogue: .venv-dev/.installed
	.venv-dev/bin/python docs/catalogue.py > docs/catalogue.md

.venv-dev/optuna-floor: | .venv-dev/.installed
	.venv-dev/bin/python -m pip install --quiet --no-deps --target $@ optuna==4.0.0

.venv/.installed: EXTRAS = nevergrad
.venv-dev/.installed: EXTRAS = all,dev
%/.installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $*
	$*/bin/python -m pip install --quiet --editable ".[$(EXTRAS)]"
	touch $@
