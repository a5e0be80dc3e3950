# `make bench` builds and runs `baton bench`. BENCH holds its arguments: `make bench BENCH=--quick`.
# Where there is no X server, one is started for the rows that need it.

.PHONY: bench

bench: all
	$(if $(DISPLAY),,$(if $(shell command -v xvfb-run),xvfb-run -a -s '-noreset -nolisten tcp')) \
		$(DIST)/bin/baton bench $(BENCH)
