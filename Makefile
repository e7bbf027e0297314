# `make demo` and `make test` install into .venv first. PYTHON=... chooses the interpreter.
BIN := .venv/bin
# The workers fill the cores, so threads in BLAS would only compete with them.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --dist loadfile

.PHONY: demo test test-long lint docs figures notebooks benchmarks validation

demo: .venv/.installed
	$(BIN)/bayes-ichthyo fit --example silver-hake-1979 --out out --seed 1

test: .venv/.installed-dev
	$(PYTEST) -m "not long"

test-long: .venv/.installed-dev
	$(PYTEST) -m long

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/deptry bayes_ichthyo

# Any warning, such as a broken link, is an error. `make test-long` runs the manual's code.
docs: .venv/.installed-dev
	rm -rf site
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs . site

figures: .venv/.installed-dev
	$(BIN)/python scripts/render_figures.py

notebooks: .venv/.installed-dev
	$(BIN)/python scripts/render_notebooks.py

benchmarks: .venv/.installed-dev
	$(BIN)/python benchmarks/run.py

# About five hours on two cores. The real surveys are read from ../shared/data.
validation: .venv/.installed-dev
	$(BIN)/python validation/real_cruises.py
	$(BIN)/python validation/hidden_parts.py
	$(BIN)/python validation/whole_surveys.py
	$(BIN)/python validation/official_totals.py
	$(BIN)/python validation/unsampled_area.py
	$(BIN)/python validation/planning.py
	$(BIN)/python validation/three_seeds.py
	$(BIN)/python validation/published.py
	$(BIN)/python validation/engines.py
	$(BIN)/python validation/calibration.py
	$(BIN)/python validation/larvae_gear_years.py
	$(BIN)/python validation/adults_and_juveniles.py
	$(BIN)/python validation/series.py
	$(BIN)/python validation/spawning_hour.py
	$(BIN)/python validation/spawning_hour_mackerel.py

$(BIN)/pip:
	python="$$(PYTHON='$(PYTHON)' sh scripts/find-python.sh)" && "$$python" -m venv --clear .venv

# Compiled bytecode makes every import several seconds quicker.
.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --compile --editable .
	touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --compile --editable '.[dev]'
	touch $@ .venv/.installed
