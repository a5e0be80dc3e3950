# `make cross-check` builds for ARM, and runs `baton check` and the C examples on ARM's Mesa under
# qemu-user. It installs what is missing, and is not part of `make test`.
#   ARCHES=arm64             only that one of arm64 and armhf
#   CROSS_CACHE=<folder>     where the ARM packages are kept

ARCHES ?= arm64 armhf
CROSS_CACHE ?= target/cross

.PHONY: cross-check
cross-check:
	ci/setup build ../cross/host-packages
	PROFILE=$(PROFILE) ci/cross/check '$(CROSS_CACHE)' $(ARCHES)
