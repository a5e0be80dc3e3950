# `make demo` installs what is missing, builds Baton and the video player, and plays a clip.
#   VIDEO=<file>           plays that file instead
#   DEMO_FLAGS=--verify    passes options to the player; --help lists them
# `make board-demo` plays one on the virtual board, from its V4L2 decoder to KMS. It takes the same
# two variables, with a VIDEO inside the checkout, and the board's own.

DEMO_CLIP := target/demo/clip.mp4
DEMO_ZOOM := mandelbrot=960x540:30:inner=black:maxiter=500:start_scale=2:end_scale=0.004:end_pts=300
DEMO_SCENE := $(DEMO_ZOOM),extractplanes=r,format=gbrp,pseudocolor=preset=magma
BOARD_SCENE := $(subst 960x540,640x360,$(subst end_pts=300,end_pts=100,$(DEMO_SCENE)))
BOARD_CLIP := target/demo/board.fwht
TEST_PREREQUISITES += demo-build
BOARD_PREREQUISITES += demo-build $(BOARD_CLIP) target/demo/board-last.png

.PHONY: demo board-demo demo-build

demo:
	@ci/setup build demo
	@$(MAKE) --no-print-directory library demo-build $(if $(VIDEO),,$(DEMO_CLIP))
	@mkdir -p target/demo && echo
	@LD_LIBRARY_PATH="$$PWD/$(DIST)/lib$${LD_LIBRARY_PATH:+:$$LD_LIBRARY_PATH}" \
		exec target/debug/video-pipeline --sheet target/demo/contact-sheet.png \
		$(DEMO_FLAGS) -- "$${VIDEO:-$(DEMO_CLIP)}"

# The emulated processor draws every pixel, so the mode is a small one. Mesa would warn of vgem.
board-demo: export BOARD_COMMAND = EGL_LOG_LEVEL=fatal LD_LIBRARY_PATH=$(DIST)/lib \
	target/debug/video-pipeline --mode 640x480 --scanout target/demo/scanout.png \
	--sheet target/demo/contact-sheet.png $(DEMO_FLAGS) -- '$(subst ','\'',$(or $(VIDEO),$(BOARD_CLIP)))'
board-demo:
	@ci/setup build demo
	@$(MAKE) --no-print-directory library demo-build $(if $(VIDEO),,$(BOARD_CLIP))
	@mkdir -p target/demo && echo
	@ci/board/run "$$BOARD_COMMAND"

# FFmpeg and the GL driver do the player's heavy work, so a release build would only take longer.
demo-build:
	$(CARGO) build -p video-pipeline

# 300 frames of 1080p H.264. The rename keeps an interrupted run from leaving half a clip.
$(DEMO_CLIP):
	@mkdir -p $(@D)
	@echo "Generating $@"
	@ffmpeg -v error -nostdin -y -f lavfi -i '$(DEMO_SCENE)' -frames:v 300 \
		-vf scale=1920:1080:out_color_matrix=bt709,format=yuv420p -colorspace bt709 \
		-c:v libx264 -preset ultrafast -f mp4 $@.part
	@mv $@.part $@

# 100 frames of the same scene at vicodec's smallest size. The tests also use the H.264 original.
target/demo/board.mp4:
	@mkdir -p $(@D)
	@echo "Generating $@"
	@ffmpeg -v error -nostdin -y -f lavfi -i '$(BOARD_SCENE)' -frames:v 100 \
		-vf scale=out_color_matrix=bt709,format=yuv420p -colorspace bt709 \
		-c:v libx264 -preset ultrafast -crf 12 -f mp4 $@.part
	@mv $@.part $@

$(BOARD_CLIP): target/demo/board.mp4
	@echo "Encoding $@ on the virtual board"
	@ffmpeg -v error -nostdin -y -i $< -pix_fmt nv12 -f rawvideo $@.nv12
	@GPU=vkms LINUX=6.12 ci/board/run 'ci/encode-fwht $@.nv12 640 360 $@'
	@rm $@.nv12

# What a 640x480 monitor should show at the end, by FFmpeg alone.
target/demo/board-last.png: target/demo/board.mp4
	@ffmpeg -v error -nostdin -y -i $< -vf 'select=eq(n\,99),format=rgb24,pad=640:480:0:60' \
		-frames:v 1 -c:v png -f image2 $@.part
	@mv $@.part $@
