# The oldest glibc that the object loads on. The linker binds each function to its newest version,
# so by default that is the glibc in which one of them last changed, not the one that introduced it.
# docs/install.md has the figures.
ifeq ($(LIBC),glibc)
FLOOR_SOURCES := packaging/old_glibc/integers.c

# `make OLD_GLIBC=1` goes down to 2.17. Before 2.34 some functions were in libdl and libpthread,
# and before 2.30 a symbol must come from the very file that it was linked against. So this links
# against stand-ins for the two, which a new glibc still has as empty libraries. Loading those slows
# the start of every process, which is why it is not the default.
ifdef OLD_GLIBC
ifneq ($(ARCH),x86_64)
$(error OLD_GLIBC is for x86-64 alone; for $(ARCH), build on the oldest system that must run it)
endif
FLOOR_SOURCES += packaging/old_glibc/stat.c packaging/old_glibc/fcntl.c
SHIM_LIBS += $(BUILD)/old_glibc/libdl.so.2 $(BUILD)/old_glibc/libpthread.so.0
endif

REMEMBERED += SHIM_LIBS
SHIM_SOURCES += $(FLOOR_SOURCES)
$(BUILD)/libjniguard.so: $(SHIM_LIBS) $(BUILD)/settings/SHIM_LIBS

$(BUILD)/old_glibc/%: packaging/old_glibc/%.map
	@mkdir -p $(@D)
	sed -nE 's/^ +([a-z0-9_]+);$$/void \1(void) {}/p' $< | $(CC) -w -fPIC -shared -nostdlib \
		-Wl,-soname,$* -Wl,--version-script=$< -o $@ -x c -
endif
