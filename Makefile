PYTHON ?= python3
VENV ?= .venv
# "lowest" installs the oldest versions that pyproject.toml allows.
VERSIONS ?= newest
# The builds of the Taylor kernel. Each takes half a minute to compile, so `make` takes only the best that this
# processor runs, and the one that ASTRO3B_SIMD names. Those that were built once are kept. Wheels carry "all".
KERNELS ?= best $(ASTRO3B_SIMD)

export PATH := $(abspath $(VENV))/bin:$(PATH)
# Python compiles a module at its first import, so compiling every module of every library beforehand is wasted time.
PIP_INSTALL = $(VENV)/bin/python -m pip install --quiet --disable-pip-version-check --no-compile --prefer-binary
unexport PYTHONDONTWRITEBYTECODE
comma := ,
space := $() $()
wanted = $(sort $(KERNELS) $(patsubst $(VENV)/kernel-%,%,$(wildcard $(VENV)/kernel-*)))

.PHONY: validate test properties test-pages lint docs manual check-wheel benchmark install compile machine clean
# Each target lists its libraries before `compile`, so that whatever can fail does so before the long wait.
.NOTPARALLEL:

validate: $(VENV)/has-validation compile
	@echo "==> Recomputing the published results"
	@astro3b validate --html build/validation.html --save build/validation.json

test: $(VENV)/has-test compile
	@echo "==> Running the tests"
	@OPENBLAS_NUM_THREADS=1 pytest -n auto --maxprocesses 4 --dist loadfile

properties: $(VENV)/has-test compile
	@echo "==> Running the property-based tests, with fresh seeds and twenty times the examples"
	@HYPOTHESIS_PROFILE=fresh OPENBLAS_NUM_THREADS=1 pytest -m hypothesis -n auto --maxprocesses 4

test-pages: $(VENV)/has-test $(VENV)/has-browser compile
	@sh tools/install-chromium.sh
	@echo "==> Opening the interactive pages in Chromium; the screenshots go to build/screenshots"
	@ASTRO3B_SCREENSHOTS=build/screenshots pytest -m browser tests/plots

lint: $(VENV)/has-test $(VENV)/has-lint
	ruff check .
	ruff format --check .
	mypy
	cython-lint astro3b/_kernels/*.pyx astro3b/_kernels/*.pxi astro3b/_kernels/*/*.pxi
	mkdir -p build/lint
	gfortran -std=f2018 -Wall -Wextra -Wno-compare-reals -pedantic -Werror -fsyntax-only -Jbuild/lint \
		$(addprefix fortran/,tableau.f90 ephemeris.f90 forces.f90 formulas.f90 additions.f90 equations.f90 stepper.f90 \
		events.f90 flight.f90 reference.f90)

docs: $(VENV)/has-docs
	mkdocs build --strict --site-dir build/site

# Runs the manual's code, and rewrites the output and the figures that follow it.
manual: $(VENV)/has-test compile
	python tools/manual.py

check-wheel: machine
	PYTHON=$(PYTHON) sh tools/check-install.sh wheel

benchmark: $(VENV)/has-benchmark install
	python -m benchmarks

install: $(VENV)/has-gravity $(VENV)/has-views $(VENV)/has-dask $(VENV)/has-xarray $(VENV)/has-pandas compile

compile: $(VENV)/ready $(addprefix $(VENV)/kernel-,$(KERNELS))

machine:
	@PYTHON=$(PYTHON) sh tools/prepare-machine.sh

$(VENV)/ready: pyproject.toml | machine
	@echo "==> Creating $(VENV), with the build tools and the libraries that astro3b needs"
	@$(PYTHON) -m venv $(VENV)
	@$(PYTHON) tools/requirements.py $(VERSIONS) > $(VENV)/requirements.txt
	@$(PIP_INSTALL) --requirement $(VENV)/requirements.txt
	@touch $@

# A library without a wheel is built in an environment of its own, which brings the tools that it needs.
$(VENV)/has-%: $(VENV)/ready
	@echo "==> Installing the libraries of the extra '$*'"
	@$(PYTHON) tools/requirements.py $(VERSIONS) $* > $(VENV)/requirements.txt
	@$(PIP_INSTALL) --use-pep517 --requirement $(VENV)/requirements.txt
	@touch $@

# An editable install: a changed kernel is rebuilt at the next import.
$(VENV)/kernel-%: $(VENV)/ready
	@echo "==> Compiling the Fortran module and the Cython kernels ($(wanted))"
	@$(PIP_INSTALL) --no-build-isolation --no-deps --editable . \
		--config-settings=build-dir=$(VENV)/build \
		--config-settings=setup-args=-Dfortran=enabled \
		--config-settings=setup-args=-Dkernels=$(subst $(space),$(comma),$(wanted))
	@touch $(addprefix $(VENV)/kernel-,$(wanted))

clean:
	rm -rf build $(VENV)
