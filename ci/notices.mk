# `make` gathers the licences of the crates that are linked into the installed files.

.PHONY: notices
all: notices

# Both builds are up to date by now: they only tell where the crates are.
notices: library command
	@mkdir -p $(DIST)/share
	@$(BUILD) -q --message-format json -p baton-egl -p baton-gl-preload >$(BUILT)/messages.json
	@$(BUILD) -q --message-format json -p baton-cli >>$(BUILT)/messages.json
	@$(CARGO) tree --offline --color never --edges normal,no-proc-macro --prefix none \
		--format '{p} | {l}' $(if $(TARGET),--target $(TARGET)) \
		-p baton-egl -p baton-gl-preload -p baton-cli >$(BUILT)/crates.txt
	packaging/notices $(BUILT)/crates.txt $(BUILT)/messages.json >$(BUILT)/NOTICES
	@install -C -m 644 $(BUILT)/NOTICES $(DIST)/share/
