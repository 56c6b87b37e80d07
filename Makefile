PYTHON ?= python3
VENV ?= .venv
DEMO ?= runs/demo
MINUTES ?= 5
STUDY ?= runs/study
BIN = $(VENV)/bin
PYTEST = $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

.PHONY: demo study test test-all lint install

install: $(VENV)/installed

$(VENV)/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[train,atari,cluster,dev]'
	touch $@

# Run again, it trains the same run further. Its games and regrets are then made afresh.
demo: install
	$(BIN)/fupan train hex7 --out $(DEMO)/run --minutes $(MINUTES)
	$(BIN)/fupan export $(DEMO)/run --out $(DEMO)/hex7.onnx
	rm -rf $(DEMO)/games $(DEMO)/regret
	$(BIN)/fupan regret $(DEMO)/run --out $(DEMO)/regret --top 10
	$(BIN)/fupan match 'gtp:$(BIN)/fupan gtp --model $(DEMO)/hex7.onnx --sims 100' uct,sims=1000 \
		--game hex --size 7 --games 100 --out $(DEMO)/games
	@echo
	@echo "The model is $(DEMO)/hex7.onnx, and its run is in $(DEMO)/run."
	@echo "The match's games are in $(DEMO)/games, and the states of highest regret in $(DEMO)/regret."

# What RGSC gains. SOLVED may name a file of solved 7×7 Hex positions, as docs/studies.md describes.
study: install
	$(BIN)/fupan study studies/rgsc-hex.toml --out $(STUDY)/rgsc-hex $(if $(SOLVED),--solved '$(SOLVED)')
	$(BIN)/fupan study studies/rgsc-othello.toml --out $(STUDY)/rgsc-othello
	$(BIN)/fupan study studies/rgsc-finetune.toml --out $(STUDY)/rgsc-finetune $(if $(SOLVED),--solved '$(SOLVED)')

test: install
	$(PYTEST) -m 'not slow'

test-all: install
	$(PYTEST)

# mypy does not follow setuptools' mapping of folders to packages, so it is given links.
lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/links/fupan
	for package in engine gtp tools trainer weights; do ln -sfn ../../../$$package build/links/fupan/$$package; done
	MYPYPATH=build/links $(BIN)/mypy -p fupan
	PYTHONPATH=build/links $(BIN)/lint-imports
