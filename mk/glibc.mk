# Keeps the binaries running on glibc releases that are older than the build machine's. The linker binds
# each function to its newest symbol version, so a binary needs the release in which its imports last
# changed, even if they existed long before. docs/install.md lists the supported releases.
ifeq ($(LIBC),glibc)
GLIBC_COMPAT_SOURCES := packaging/old_glibc/integers.c

# `make OLD_GLIBC=1` supports glibc 2.17, by linking against stub libraries with only that release's symbols.
# The binaries then depend on libdl and libpthread: some functions were there until 2.34, and before 2.30
# a versioned symbol had to come from the file that it was linked against. Newer releases keep both as
# empty libraries, whose loading slows the start of every process, so OLD_GLIBC is off by default.
ifdef OLD_GLIBC
ifeq ($(filter x86_64 aarch64,$(ARCH)),)
$(error OLD_GLIBC is for x86-64 and AArch64; for $(ARCH), build on the oldest system that must run it)
endif
GLIBC_COMPAT_SOURCES += packaging/old_glibc/files.c
GLIBC_STUBS := $(addprefix $(BUILD)/old_glibc/,libdl.so.2 libpthread.so.0 libc.so.6)
SHIM_LIBS += -Wl,--no-undefined,--as-needed $(GLIBC_STUBS)
SHIM_SOURCES += packaging/old_glibc/forks.c
CLI_SOURCES += $(GLIBC_COMPAT_SOURCES) packaging/old_glibc/start.c
# --allow-shlib-undefined is needed because the system's zlib may import symbols that the glibc stubs lack.
CLI_LIBS += -Wl,--wrap=__libc_start_main,--allow-shlib-undefined,--as-needed $(GLIBC_STUBS)
endif

REMEMBERED += GLIBC_STUBS
SHIM_SOURCES += $(GLIBC_COMPAT_SOURCES)
$(BUILD)/libjniguard.so $(BUILD)/jniguard: $(GLIBC_STUBS) $(BUILD)/settings/GLIBC_STUBS

$(GLIBC_STUBS): packaging/old_glibc/stand-in $(BUILD)/settings/COMPILING
	@mkdir -p $(@D)
	$< $@ $(CC)
endif
