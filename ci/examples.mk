# `make examples` builds each examples/c/*.c against target/dist, into target/examples.
# An example names its pkg-config packages in its first line: /* packages: glesv2 x11 */

C_EXAMPLES := $(patsubst examples/c/%.c,$(OUT)/examples/%,$(wildcard examples/c/*.c))
TEST_PREREQUISITES += examples

.PHONY: examples
examples: $(C_EXAMPLES)

$(OUT)/examples/%: examples/c/%.c $(wildcard examples/c/*.h egl/include/*/*.h) | library
	@mkdir -p $(@D)
	packages=$$(sed -n '1s|^/\* packages:\(.*\)\*/$$|\1|p' $< | xargs) && \
	flags=$${packages:+$$(pkg-config --cflags --libs $$packages)} && \
	$(CC) -O2 -Wall -Wextra -Werror -pthread -I$(DIST)/include -o $@ $< \
		-L$(DIST)/lib -Wl,-rpath,'$$ORIGIN/../dist/lib' -lEGL $$flags
