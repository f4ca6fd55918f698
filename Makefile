# QGIS's Python is the system's, which need not be the one on PATH.
PYTHON ?= /usr/bin/python3
BIN := .venv/bin
# The checkout is a package that must go by the name building_change, whatever its folder is called.
SITE := $(CURDIR)/.venv/site
export PYTHONPATH := $(SITE)
export MYPYPATH := $(SITE)
export QT_QPA_PLATFORM := offscreen

# Without OpenBLAS, Debian's NumPy multiplies matrices many times more slowly.
RUN_PACKAGES := qgis python3-qgis qgis-providers python3-gdal python3-numpy python3-scipy python3-shapely \
	libopenblas0-pthread fonts-dejavu-core
OPTIONAL_PACKAGES := python3-skimage python3-sklearn python3-opencv python3-distributed
TEST_PACKAGES := $(RUN_PACKAGES) $(OPTIONAL_PACKAGES) python3-geopandas python3-venv gettext git

# These run again with GDAL's exceptions on. `test-versions` runs all tests in that way.
FILE_TESTS := tests/geodata tests/test_api.py $(addprefix tests/processing_provider/test_,tables.py whole_writes.py) \
	$(addprefix tests/plugin/test_,files.py hand_over.py register.py)

.PHONY: demo test lint setup link package wheel translations test-versions

link:
	@mkdir -p "$(SITE)" && ln -sfn "$(CURDIR)" "$(SITE)/building_change"

demo: link
	tools/install_system_packages.sh $(RUN_PACKAGES)
	$(PYTHON) -m building_change.tools.demo demo

setup: link
	tools/install_system_packages.sh $(TEST_PACKAGES)
	@cmp -s requirements-dev.txt .venv/installed || { $(PYTHON) -m venv --system-site-packages .venv \
		&& $(BIN)/pip install --quiet -r requirements-dev.txt && cp requirements-dev.txt .venv/installed; }

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p building_change
	@# QGS105 would forbid passing iface in, which tests rely on; the QGS2 rules are experimental.
	$(BIN)/flake8 --select QGS --extend-ignore QGS105,QGS2 --exclude .venv,build,dist .

test: lint
	$(BIN)/pytest --numprocesses 2 --dist loadfile
	GDAL_EXCEPTIONS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile $(FILE_TESTS)

package:
	$(PYTHON) tools/package.py dist

wheel: setup
	$(BIN)/python -m build --wheel --outdir dist

# Extracts the texts, merges them into each language's .po file, and compiles those.
translations:
	tools/install_system_packages.sh gettext
	mkdir -p build
	git ls-files '*.py' ':!tests' ':!tools' | xgettext --files-from=- --language=Python --keyword= --keyword=tr --keyword=trn:1,2 \
		--from-code=UTF-8 --add-location=file --width=120 --output=build/building_change.pot
	for po in i18n/*.po; do folder=$${po%.po}/LC_MESSAGES; mkdir -p $$folder \
		&& msgmerge --quiet --update --backup=none --no-fuzzy-matching --width=120 $$po build/building_change.pot \
		&& msgattrib --no-obsolete --width=120 --output-file=$$po $$po \
		&& msgfmt --check-format --statistics --output-file=$$folder/building_change.mo $$po || exit 1; done

test-versions:
	tools/install_system_packages.sh debootstrap git
	tools/test_versions.sh trixie trixie-backports testing
