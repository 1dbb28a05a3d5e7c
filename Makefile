PYTHON ?= python3
BIN := .venv/bin
PROTOS := $(wildcard proto/hyetal/v1/*.proto)
GENERATED ?= proto

.PHONY: demo test lint proto benchmarks

.venv/.%: pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[$*]'
	touch $@

demo: .venv/.test
	PATH="$(CURDIR)/$(BIN):$$PATH" sh examples/demo.sh build/demo

test: .venv/.test
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile

lint: .venv/.test .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/buf lint

proto: .venv/.lint
	PATH="$(CURDIR)/$(BIN):$$PATH" python -m grpc_tools.protoc -I proto --python_out=$(GENERATED) \
		--grpc_python_out=$(GENERATED) --mypy_out=quiet:$(GENERATED) $(PROTOS)
	find $(GENERATED)/hyetal/v1 -name '*_pb2_grpc.py' ! -name 'rainfall_service_*' -delete

.venv-peers/.ready: benchmarks/peers.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet --requirement $<
	touch $@

BENCHMARKS ?= streaming bartlett_lewis skill cascade_extremes chain evaluation forecasts
benchmarks: .venv/.test .venv-peers/.ready
	for name in $(BENCHMARKS); do echo "== $$name"; $(BIN)/python benchmarks/$$name.py || exit; done
