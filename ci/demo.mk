# `make demo` installs what is missing, builds Baton and the video player, and plays a clip.
#   VIDEO=<file>           plays that file instead
#   DEMO_FLAGS=--verify    passes options to the player; --help lists them

DEMO_CLIP := target/demo/clip.mp4
DEMO_ZOOM := mandelbrot=960x540:30:inner=black:maxiter=500:start_scale=2:end_scale=0.004:end_pts=300
DEMO_SCENE := $(DEMO_ZOOM),extractplanes=r,format=gbrp,pseudocolor=preset=magma
TEST_PREREQUISITES += demo-build

.PHONY: demo demo-build

demo:
	@ci/setup build demo
	@$(MAKE) --no-print-directory library demo-build $(if $(VIDEO),,$(DEMO_CLIP))
	@mkdir -p target/demo && echo
	@LD_LIBRARY_PATH="$$PWD/$(DIST)/lib$${LD_LIBRARY_PATH:+:$$LD_LIBRARY_PATH}" \
		exec target/debug/video-pipeline --sheet target/demo/contact-sheet.png \
		$(DEMO_FLAGS) -- "$${VIDEO:-$(DEMO_CLIP)}"

# FFmpeg and the GL driver do the player's heavy work, so optimising it would only slow the build.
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
