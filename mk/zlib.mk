# The command needs zlib, and the shim does not. It links the system's zlib, unless
# `make ZLIB_SRC=DIR` names a source directory to compile in.
ifdef ZLIB_SRC
ifeq ($(wildcard $(ZLIB_SRC)/inflate.c),)
$(error $(ZLIB_SRC) holds no inflate.c; set ZLIB_SRC to zlib's source, which `apt-get source zlib` fetches)
endif
ZLIB_OBJECTS := $(patsubst %,$(BUILD)/obj/zlib/%.o,adler32 crc32 gzlib gzread inffast inflate inftrees zutil)
ZLIB_CPPFLAGS := -isystem $(ZLIB_SRC)

$(BUILD)/jniguard $(BUILD)/libcli.a: $(ZLIB_OBJECTS)
$(ZLIB_OBJECTS): $(BUILD)/obj/zlib/%.o: $(ZLIB_SRC)/%.c $(BUILD)/settings/COMPILING \
		$(BUILD)/settings/ZLIB_CPPFLAGS
	@mkdir -p $(@D)
	$(CC) -DHAVE_UNISTD_H $(CPPFLAGS) $(filter-out $(WARNINGS),$(OUR_CFLAGS)) $(CFLAGS) -c -o $@ $<
else
ZLIB_LIBS := -lz
endif

REMEMBERED += ZLIB_CPPFLAGS
$(call objects_of,$(CLI_SOURCES)): OUR_CPPFLAGS += $(ZLIB_CPPFLAGS)
$(call objects_of,$(CLI_SOURCES)): $(BUILD)/settings/ZLIB_CPPFLAGS | $(if $(ZLIB_SRC),,$(BUILD)/settings/found-zlib)

# The check links a program, because a cross compiler may see the host's zlib.h but have no library.
# It waits for the check for cJSON, which also reports a missing compiler.
$(BUILD)/settings/found-zlib: $(BUILD)/settings/COMPILING | $(BUILD)/settings/found-cjson
	@echo 'int main(void) { return !zlibVersion(); }' | $(CC) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) \
		-include zlib.h -o $@ -x c - $(ZLIB_LIBS) >/dev/null 2>&1 || { echo 'make: cannot find zlib;' \
		'install it (Debian: zlib1g-dev), or set ZLIB_SRC to its source' >&2; exit 1; }
