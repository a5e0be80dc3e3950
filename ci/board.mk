# The virtual board: a real kernel with DRM, dma-bufs and V4L2, under QEMU. See docs/internals/testing.md.
#   make board CMD='...' [GPU=virgl [LINUX=6.1]] [BOARD_TIMEOUT=<seconds>] [BOARD_CACHE=<folder>]

.PHONY: board

# The command reaches the board as it was typed, with its dollar signs and quotes.
unexport CMD
board: export BOARD_COMMAND := $(value CMD)
board:
	@ci/board/run "$$BOARD_COMMAND"
