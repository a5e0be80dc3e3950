# The loom models of the timeline core. They need a build of their own.

.PHONY: models
TEST_TARGETS += models
LOOM = RUSTFLAGS='--cfg loom' CARGO_TARGET_DIR=target/loom CARGO_PROFILE_DEV_OPT_LEVEL=1 $(CARGO)

# One model at a time: they share the crate's globals.
models:
	$(LOOM) test -p baton-timeline --test models -- --test-threads=1

.PHONY: lint-models
lint: lint-models
lint-models:
	$(LOOM) clippy -p baton-timeline --lib --test models -- -D warnings
