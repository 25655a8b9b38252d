PYTHON ?= python3
VENV ?= .venv
export PATH := $(abspath $(VENV))/bin:$(PATH)

.PHONY: validate test lint docs check-wheel benchmark install fortran-compiler clean

validate: install
	astro3b validate --html build/validation.html

test: install
	OPENBLAS_NUM_THREADS=1 pytest -n auto --maxprocesses 4 --dist loadfile

lint: install
	ruff check .
	ruff format --check .
	mypy
	cython-lint astro3b/_kernels/*.pyx astro3b/_kernels/*.pxi
	mkdir -p build/lint
	gfortran -std=f2018 -Wall -Wextra -Wno-compare-reals -pedantic -Werror -fsyntax-only -Jbuild/lint \
		$(addprefix fortran/,tableau.f90 sky.f90 equations.f90 stepper.f90 events.f90 flight.f90 reference.f90)

docs: install
	python tools/api.py > docs/api.md

check-wheel: fortran-compiler
	sh tools/check-install.sh wheel

benchmark: install
	pip install --quiet --only-binary :all: "heyoka>=7"
	python -m benchmarks

install: $(VENV)/installed

# An editable install: a changed kernel is rebuilt at the next import.
$(VENV)/installed: pyproject.toml | fortran-compiler
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/pip install --quiet meson-python ninja cython numpy
	$(VENV)/bin/pip install --quiet --no-build-isolation -Csetup-args=-Dfortran=enabled --editable ".[test,lint]"
	touch $@

fortran-compiler:
	@sh tools/install-gfortran.sh

clean:
	rm -rf build $(VENV)
