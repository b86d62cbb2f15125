# `make dist` builds $(BUILD)/jniguard-VERSION-ARCH-LIBC.tar.gz and its checksum, always from scratch.
# The user's CFLAGS, PREFIX and similar settings are ignored, so that one commit and one toolchain
# always give an identical archive.
DIST_NAME = jniguard-$(VERSION)-$(ARCH)-$(LIBC)
DIST_BUILD = $(BUILD)/dist/$(ARCH)-$(LIBC)
DIST_CJSON = $(or $(CJSON_SRC),build/cjson)
DIST_ZLIB = $(or $(ZLIB_SRC),build/zlib)

# The archive is compiled with CC if CC targets ARCH and LIBC, and otherwise with the distribution's
# compiler for that target.
DIST_GCC = $(ARCH)-linux-gnu-gcc
DIST_MUSL = $(BUILD)/dist/musl-$(ARCH)
ifeq ($(ARCH)-$(LIBC),$(CC_ARCH)-$(CC_LIBC))
DIST_CC = $(CC)
else ifeq ($(LIBC),glibc)
DIST_CC = $(DIST_GCC)
DIST_PACKAGES = gcc-$(subst _,-,$(ARCH))-linux-gnu and libc6-dev-$(if $(filter aarch64,$(ARCH)),arm64,amd64)-cross
else ifeq ($(ARCH),$(CC_ARCH))
DIST_CC = musl-gcc
DIST_PACKAGES = musl-tools
else
# Debian has no cross compiler for musl, so build musl's musl-gcc wrapper around the glibc cross compiler.
DIST_CC = $(DIST_MUSL)/bin/musl-gcc
DIST_PACKAGES = gcc-$(subst _,-,$(ARCH))-linux-gnu
DIST_TOOL = $(DIST_GCC)
dist: $(DIST_CC)
endif
DIST_TOOL ?= $(firstword $(DIST_CC))

# On AArch64, libgcc's outline atomics call glibc to detect processor features, so turn them off for musl.
DIST_CFLAGS = -O2 -fstack-protector-strong $(if $(filter aarch64-musl,$(ARCH)-$(LIBC)),-mno-outline-atomics)

.PHONY: dist dist-tools
dist: dist-tools
	$(if $(CJSON_SRC),,scripts/fetch cjson)
	$(if $(ZLIB_SRC),,scripts/fetch zlib)
	rm -rf $(DIST_BUILD)
	$(MAKE) --no-print-directory install BUILD=$(DIST_BUILD) CC=$(call quote,$(DIST_CC)) OLD_GLIBC=1 \
		CJSON_SRC=$(DIST_CJSON) ZLIB_SRC=$(DIST_ZLIB) CPPFLAGS= CFLAGS='$(DIST_CFLAGS)' LDFLAGS= \
		DESTDIR=$(DIST_BUILD) PREFIX=/$(DIST_NAME) LIBDIR=/$(DIST_NAME)/lib
	packaging/archive $(DIST_BUILD)/$(DIST_NAME) $(DIST_CJSON) $(DIST_ZLIB) $(BUILD)

dist-tools:
	@fail() { echo "make dist: $$1" >&2; exit 1; }; \
	$(if $(filter x86_64 aarch64,$(ARCH)),,fail 'there is no archive for ARCH=$(ARCH); use x86_64 or aarch64';) \
	$(if $(filter glibc musl,$(LIBC)),,fail 'there is no archive for LIBC=$(LIBC); use glibc or musl';) \
	command -v $(DIST_TOOL) >/dev/null || \
		fail 'cannot find $(DIST_TOOL); install it (Debian: $(or $(DIST_PACKAGES),gcc)), or set CC to a compiler for $(ARCH) and $(LIBC)'

# Builds musl and its musl-gcc wrapper for ARCH. Only musl's headers and start files go into our binaries.
# `env -i` hides our variables from musl's makefile. The specs file is made before syslibdir is changed,
# so that programs name the dynamic linker in /lib although the installation writes nothing there.
$(DIST_MUSL)/bin/musl-gcc: | dist-tools
	@$(if $(word 2,$(CURDIR)),echo 'make dist: musl cannot be built below a path with a space; move the checkout' >&2; exit 1)
	scripts/fetch musl-source
	mkdir -p $(DIST_MUSL)/work
	cd $(DIST_MUSL)/work && env -i PATH="$$PATH" sh -ec 'prefix=$${PWD%/*}; \
		"$$0" --target=$(ARCH)-linux-gnu --prefix="$$prefix" --disable-static --enable-wrapper=gcc; \
		make lib/musl-gcc.specs; make -j"$$(nproc)" install syslibdir="$$prefix/lib"' \
		$(call quote,$(CURDIR)/build/musl-source/configure) >log
