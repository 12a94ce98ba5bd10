# Each target sets up what it needs in $(VENV). docs/contributing.md describes them.

PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
INSTALL := "$(BIN)/python" -m pip install --quiet --disable-pip-version-check
# Without isolation the build tools stay the same from run to run, so unchanged modules are not compiled again.
INSTALL_HERE := $(INSTALL) --no-build-isolation --editable
CYTHON_SOURCES := $(shell find sqic_py -name '*.pyx' -o -name '*.pxd')
PROBE_SOURCES := $(wildcard tests/probes/*.pyx tests/probes/*.pxd)

SANITIZED := build/sanitize
SANITIZED_TESTS ?= tests/formats/*/test_*_reader.py tests/formats/test_mutations.py tests/formats/test_parsing.py \
	tests/fitting tests/qp tests/methods tests/kkt tests/backends tests/linalg
SANITIZER_FLAGS := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
# libstdc++ must be loaded from the start, or ASan cannot follow the exceptions that qdldl throws.
SANITIZER_LIBRARIES = $(shell $(CC) -print-file-name=libasan.so) $(shell $(CC) -print-file-name=libstdc++.so.6)

.PHONY: demo docs test test-autodiff test-oldest test-arm lint sanitize differential race cliffs wheel install-check \
	umfpack clean
.NOTPARALLEL:

demo: $(VENV)/.built
	"$(BIN)/python" examples/dispatch.py

# Any warning fails the build, a broken link included. It starts afresh, since Sphinx warns only of what it reads again.
docs: $(VENV)/.built $(VENV)/.docs
	rm -rf build/docs
	"$(BIN)/python" -m sphinx --quiet --fail-on-warning --doctree-dir build/docs/doctrees docs build/docs/html
	@echo "The manual is at build/docs/html/index.html"

test: $(VENV)/.built $(VENV)/.extras umfpack
	"$(BIN)/python" -m pytest $(ARGS)

test-autodiff: $(VENV)/.built $(VENV)/.frameworks
	"$(BIN)/python" -m pytest tests/autodiff $(ARGS)

# Turns each `>=` of the dependencies and the extras into `==`, in an environment of its own. The compiled modules
# are those of the normal build, as they would be in a wheel, and its tools compile the tests' probes. PyPSA is left
# out, because it needs a recent pandas.
test-oldest: OLDEST := $(abspath build/oldest)
test-oldest: $(VENV)/.built
	test -x "$(OLDEST)/bin/python" || $(PYTHON) -m venv "$(OLDEST)"
	"$(BIN)/python" -c 'import tomllib; project = tomllib.load(open("pyproject.toml", "rb"))["project"]; \
		extras = project["optional-dependencies"]; \
		wanted = sum((extras[name] for name in extras \
			if name not in ("benchmark", "docs", "jax", "lint", "torch", "umfpack")), \
			project["dependencies"]); \
		print(*(item.replace(">=", "==") for item in wanted if not item.startswith((project["name"], "pypsa"))), \
			sep="\n")' \
		> "$(OLDEST)/requirements.txt"
	"$(OLDEST)/bin/python" -m pip install --quiet --disable-pip-version-check -r "$(OLDEST)/requirements.txt" \
		$$("$(BIN)/python" -m pip freeze --all | grep -iE '^(cython|setuptools)==')
	PYTHONPATH="$(CURDIR)" "$(OLDEST)/bin/python" -m pytest $(ARGS)

# Installs Debian's cross-compiler and emulator if they are missing, which takes root.
test-arm: $(VENV)/.built $(VENV)/.extras
	command -v aarch64-linux-gnu-gcc && command -v qemu-aarch64 || { apt-get update -qq \
		&& apt-get install -qq --no-install-recommends gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user; }
	"$(BIN)/python" -m pytest tests/linalg/test_other_targets.py $(ARGS)

lint: $(VENV)/.built $(VENV)/.extras
	"$(BIN)/ruff" check .
	@PATH="$(BIN):$$PATH" "$(BIN)/cython-lint" $(CYTHON_SOURCES) $(PROBE_SOURCES)
	"$(BIN)/python" -m mypy
	"$(BIN)/python" -m mypy.stubtest --mypy-config-file pyproject.toml --allowlist tools/stubtest-allowlist.txt \
		--ignore-unused-allowlist $(subst /,.,$(basename $(shell find sqic_py -name '*.pyi')))
	"$(BIN)/python" tools/check_layers.py

# Works on a copy, which leaves the normal build alone. Leak detection is off because CPython frees little at
# exit, and pytest captures at the level of sys so that a sanitizer's last words reach the terminal.
sanitize: $(VENV)/.extras umfpack
	mkdir -p $(SANITIZED)
	rm -rf $(SANITIZED)/sqic_py $(SANITIZED)/tests
	tar -c --exclude='*.so' --exclude=__pycache__ sqic_py tests third_party setup.py pyproject.toml README.md LICENSE \
		| tar -x -C $(SANITIZED)
	cd $(SANITIZED) && SQIC_CHECKED=1 CFLAGS="$(SANITIZER_FLAGS)" "$(BIN)/python" setup.py --quiet build_ext --inplace
	cd $(SANITIZED) && PYTHONPATH="$$PWD" PYTHONMALLOC=malloc LD_PRELOAD="$(SANITIZER_LIBRARIES)" \
		ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 UBSAN_OPTIONS=print_stacktrace=1 \
		CFLAGS="$(SANITIZER_FLAGS)" "$(BIN)/python" -m pytest --capture=sys $(SANITIZED_TESTS) \
		--ignore tests/linalg/test_other_targets.py $(ARGS)

differential: $(VENV)/.built $(VENV)/.extras umfpack
	"$(BIN)/python" tests/differential.py $(ARGS)

race: $(VENV)/.built $(VENV)/.extras
	"$(BIN)/python" -m benchmarks.qp.race $(ARGS)

cliffs: $(VENV)/.built $(VENV)/.extras
	"$(BIN)/python" -m benchmarks.sequences.cliffs $(ARGS)

# The wheel is built from the sdist, in an environment of its own. auditwheel needs Linux.
wheel: $(VENV)/.tools
	$(INSTALL) build auditwheel patchelf
	rm -rf build/wheel
	"$(BIN)/python" -m build --outdir build/wheel/raw
	PATH="$(BIN):$$PATH" auditwheel repair --wheel-dir build/wheel build/wheel/raw/*.whl
	"$(BIN)/python" tools/check_installs.py --routes wheel --wheel build/wheel/*.whl
	mkdir -p dist && cp build/wheel/*.whl build/wheel/raw/*.tar.gz dist

install-check:
	$(PYTHON) tools/check_installs.py $(ARGS)

umfpack: $(VENV)/.tools
	@third_party/install_umfpack.sh "$(BIN)/python" \
		|| { echo "UMFPACK is not installed, so its tests cannot run."; test "$$SQIC_REQUIRE_UMFPACK" != 1; }

clean:
	rm -rf build dist *.egg-info $(VENV)/.built
	find sqic_py -name '*.so' -delete

$(VENV)/.tools: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or newer is needed: set PYTHON=")'
	test -x "$(BIN)/python" || $(PYTHON) -m venv "$(VENV)"
	$(INSTALL) $$("$(BIN)/python" -c \
		'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["build-system"]["requires"])')
	touch $@

$(VENV)/.built: $(VENV)/.tools setup.py $(CYTHON_SOURCES) $(wildcard sqic_py/*/*.h)
	@echo "Compiling. The first build takes a few minutes."
	$(INSTALL_HERE) .
	touch $@

$(VENV)/.extras: $(VENV)/.tools | $(VENV)/.built
	$(INSTALL_HERE) '.[test,lint]'
	touch $@

$(VENV)/.docs: $(VENV)/.tools | $(VENV)/.built
	$(INSTALL_HERE) '.[docs]'
	touch $@

$(VENV)/.frameworks: $(VENV)/.tools | $(VENV)/.built
	$(INSTALL_HERE) '.[torch,jax]' 'pytest>=8'
	touch $@
