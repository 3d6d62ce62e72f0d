PYTHON ?= python3

.PHONY: demo test lint floors benchmark catalogue

demo: .venv/.installed
	.venv/bin/psoframe run

test: lint .venv-dev/optuna-floor
	.venv-dev/bin/pytest -n auto --dist worksteal

lint: .venv-dev/.installed
	.venv-dev/bin/ruff check .
	.venv-dev/bin/ruff format --check .
	.venv-dev/bin/mypy

# Every dependency and extra is at the oldest version that pyproject.toml allows. The tools of the
# extra `dev` are added afterwards, at whichever versions fit.
floors: .venv-dev/optuna-floor
	.venv-dev/bin/uv venv --quiet --clear --seed .venv-floors
	.venv-dev/bin/uv pip install --quiet --python .venv-floors --resolution lowest-direct \
		--requirements pyproject.toml --extra all
	.venv-dev/bin/uv pip freeze --python .venv-floors > .venv-floors/floors.txt
	.venv-dev/bin/uv pip install --quiet --python .venv-floors --constraints .venv-floors/floors.txt \
		--editable ".[all,dev]"
	.venv-floors/bin/pytest -n auto --dist worksteal

benchmark: .venv-dev/.installed
	.venv-dev/bin/python benchmarks/speed.py
	.venv-dev/bin/python benchmarks/rival_speed.py
	.venv-dev/bin/python benchmarks/scale.py
	.venv-dev/bin/python benchmarks/verdicts.py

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
