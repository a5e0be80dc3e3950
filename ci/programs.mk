# `make programs` runs browsers, toolkits and GStreamer on Baton, with no network. It installs what is
# missing, and is not part of `make test`.
#   FILTER=firefox   only the tests with that in their names

.PHONY: programs
programs:
	ci/setup build ../programs/packages
	$(MAKE) -j1 library command
	$(CARGO) test -p baton-tests --test programs -- --ignored --test-threads=1 $(FILTER)
