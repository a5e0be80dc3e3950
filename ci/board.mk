# The virtual board: a real kernel with DRM, dma-bufs and V4L2, under QEMU. See docs/internals/testing.md.
#   make board CMD='...' [GPU=virgl [LINUX=6.1]] [BOARD_TIMEOUT=<seconds>] [BOARD_CACHE=<folder>]
#   make board-test [BOARDS='vkms virgl old'] [SUITE=<test program>] [FILTER=<part of a name>]
# Another file in ci/ adds something that the board's tests need built with `BOARD_PREREQUISITES += name`.

.PHONY: board board-test

# The command reaches the board as it was typed, with its dollar signs and quotes.
unexport CMD
board: export BOARD_COMMAND := $(value CMD)
board:
	@ci/board/run "$$BOARD_COMMAND"

board-test: setup
	$(MAKE) -j1 library command $(BOARD_PREREQUISITES)
	$(if $(SUITE)$(FILTER),,ci/board/self-test)
	ci/board/test
