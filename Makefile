# Each target builds the environment that it needs. Python 3.11 or later is the only requirement.
PYTHON ?= python3
# Modules are compiled when first imported, which is quicker than compiling all that is installed.
unexport PYTHONDONTWRITEBYTECODE
# uv, where there is one, does in seconds what takes pip minutes.
ifneq ($(shell command -v uv),)
install = uv venv --quiet --clear --python $(PYTHON) $(1) && uv pip install --quiet --python $(1)
else
install = $(PYTHON) -m venv $(1) && $(1)/bin/pip install --quiet --no-compile
endif
# PostgreSQL comes from pip only on a machine that has none.
ifeq ($(shell command -v initdb)$(wildcard /usr/lib/postgresql/*/bin/initdb),)
PGSERVER = ,pgserver
endif

.PHONY: demo test life lint format docs bench soak mutation install-check lowest-check clean

demo: .venv-demo/ready
	.venv-demo/bin/harvester demo --output demo-data
	.venv-demo/bin/harvester report demo-data --to demo-report.html
	.venv-demo/bin/harvester totals demo-data --month 2024-06 --to demo-month.xlsx

test: lint
	.venv/bin/pytest -n 4

# Simulates 200 lives of a retailer. One of them: make life ARGS='-k life[17]'
life: .venv/ready
	LIFE_SEEDS=200 .venv/bin/pytest -n auto tests/life $(ARGS)

lint: .venv/ready
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports --no-cache

format: .venv/ready
	.venv/bin/ruff check --fix .
	.venv/bin/ruff format .

docs: .venv/ready
	.venv/bin/harvester datasets --markdown > docs/datasets.md

bench: .venv-bench/ready
	.venv-bench/bin/python -m benchmarks $(ARGS)

soak: .venv-bench/ready
	.venv-bench/bin/python -m benchmarks.soak $(ARGS)

mutation: .venv-mutation/ready
	.venv-mutation/bin/python -m tests.mutation $(ARGS)

# Installs the wheel alone, outside the checkout, and runs the demo from there.
install-check:
	set -e; place=$$(mktemp -d); trap 'rm -rf "$$place"' EXIT; \
	$(call install,"$$place/env") .; cd "$$place"; \
	env/bin/harvester demo; env/bin/harvester verify demo-data

# Installs the oldest version that pyproject.toml allows of each dependency, and uses them.
lowest-check:
	set -e; place=$$(mktemp -d); trap 'rm -rf "$$place"' EXIT; \
	$(PYTHON) -m venv "$$place/env"; . "$$place/env/bin/activate"; pip install --quiet uv; \
	uv pip install --quiet --resolution lowest-direct ".[analysis,cluster,load]"; cd "$$place"; \
	harvester export --help >/dev/null; harvester demo; \
	for format in parquet csv xlsx; do \
		harvester export demo-data medida_final --flat --to medidas.$$format; \
	done; \
	harvester report demo-data --to report.html

clean:
	rm -rf .venv .venv-demo .venv-bench .venv-mutation mutants demo-data demo-report.html demo-month.xlsx

.venv/ready: EXTRAS = dev$(PGSERVER)
.venv-demo/ready: EXTRAS = analysis
.venv-bench/ready: EXTRAS = bench,cluster$(PGSERVER)
.venv-mutation/ready: EXTRAS = dev,mutation
%/ready: pyproject.toml
	$(call install,$*) --editable ".[$(EXTRAS)]"
	touch $@
