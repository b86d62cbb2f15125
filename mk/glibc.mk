# The oldest glibc that the binaries run on. The linker binds each function to its newest version,
# so by default that is the glibc in which one of them last changed, not the one that introduced it.
# docs/install.md has the figures.
ifeq ($(LIBC),glibc)
FLOOR_SOURCES := packaging/old_glibc/integers.c

# `make OLD_GLIBC=1` goes down to 2.17, by linking against stand-ins that hide the real libraries.
# Before 2.34 some functions were in libdl and libpthread, and before 2.30 a symbol must come from
# the very file that it was linked against. A new glibc still has the two as empty libraries.
# Loading those slows the start of every process, which is why this is not the default.
ifdef OLD_GLIBC
ifeq ($(filter x86_64 aarch64,$(ARCH)),)
$(error OLD_GLIBC is for x86-64 and AArch64; for $(ARCH), build on the oldest system that must run it)
endif
FLOOR_SOURCES += packaging/old_glibc/files.c
STAND_INS := $(addprefix $(BUILD)/old_glibc/,libdl.so.2 libpthread.so.0 libc.so.6)
SHIM_LIBS += -Wl,--no-undefined,--as-needed $(STAND_INS)
SHIM_SOURCES += packaging/old_glibc/forks.c
CLI_SOURCES += $(FLOOR_SOURCES) packaging/old_glibc/start.c
# The system's zlib may need more than the stand-ins have.
CLI_LIBS += -Wl,--wrap=__libc_start_main,--allow-shlib-undefined,--as-needed $(STAND_INS)
endif

REMEMBERED += STAND_INS
SHIM_SOURCES += $(FLOOR_SOURCES)
$(BUILD)/libjniguard.so $(BUILD)/jniguard: $(STAND_INS) $(BUILD)/settings/STAND_INS

$(STAND_INS): packaging/old_glibc/stand-in $(BUILD)/settings/COMPILING
	@mkdir -p $(@D)
	$< $@ $(CC)
endif
