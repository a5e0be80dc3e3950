# `make` leaves a tree in target/dist that can be used in place.
#   PROFILE=dev       builds without optimisation
#   TARGET=<triple>   cross-builds, into target/<triple>/dist

CARGO ?= cargo
PROFILE ?= release
OUT := target$(if $(TARGET),/$(TARGET))
BUILT := $(OUT)/$(if $(filter dev,$(PROFILE)),debug,$(PROFILE))
DIST := $(OUT)/dist
BUILD = $(CARGO) build --profile $(PROFILE) $(if $(TARGET),--target $(TARGET))

.PHONY: all library command clean
all: library command

library:
	$(BUILD) -p baton-egl -p baton-gl-preload
	install -D -C -m 755 $(BUILT)/libbaton_egl.so $(DIST)/lib/libEGL.so.1
	ln -sf libEGL.so.1 $(DIST)/lib/libEGL.so
	install -D -C -m 755 $(BUILT)/libbaton_gl_preload.so $(DIST)/lib/libbaton-gl-preload.so
	cp -R egl/include $(DIST)/

command:
	$(BUILD) -p baton-cli
	install -D -C -m 755 $(BUILT)/baton $(DIST)/bin/baton

clean:
	$(CARGO) clean

include $(wildcard ci/*.mk)
