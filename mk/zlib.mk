# Where the command's zlib comes from; the shim has no use for it. `make ZLIB_SRC=DIR` compiles it
# in. With neither that nor the system's, the command is built to refuse what is compressed.
ifdef ZLIB_SRC
ifeq ($(wildcard $(ZLIB_SRC)/inflate.c),)
$(error $(ZLIB_SRC) holds no inflate.c; set ZLIB_SRC to zlib's source, which `apt-get source zlib` fetches)
endif
ZLIB_OBJECTS := $(patsubst %,$(BUILD)/obj/zlib/%.o,adler32 crc32 inffast inflate inftrees zutil)
ZLIB_CPPFLAGS := -isystem $(ZLIB_SRC)

$(BUILD)/jniguard $(BUILD)/libcli.a: $(ZLIB_OBJECTS)
$(ZLIB_OBJECTS): $(BUILD)/obj/zlib/%.o: $(ZLIB_SRC)/%.c $(BUILD)/settings/COMPILING \
		$(BUILD)/settings/ZLIB_CPPFLAGS
	@mkdir -p $(@D)
	$(CC) $(CPPFLAGS) $(filter-out $(WARNINGS),$(OUR_CFLAGS)) $(CFLAGS) -c -o $@ $<
else
# This links, because a cross compiler may see the host's zlib.h and have no library to go with it.
ZLIB_LIBS := $(shell echo 'int main(void) { return !zlibVersion(); }' | $(CC) $(CPPFLAGS) $(CFLAGS) \
	$(LDFLAGS) -include zlib.h -o /dev/null -x c - -lz >/dev/null 2>&1 && echo -lz)
ZLIB_CPPFLAGS := $(if $(ZLIB_LIBS),,-DWITHOUT_ZLIB)
ZLIB_NOTICE := $(if $(ZLIB_LIBS),,@echo 'make: found no zlib, so jniguard cannot read gzip, or compressed \
	entries of a JAR or APK; install it (Debian: zlib1g-dev), or set ZLIB_SRC to its source' >&2)
endif

REMEMBERED += ZLIB_CPPFLAGS
ZLIB_USERS := $(BUILD)/obj/cli/jar/unpack.o $(BUILD)/obj/cli/trace/gzip.o
$(ZLIB_USERS): OUR_CPPFLAGS += $(ZLIB_CPPFLAGS)
$(ZLIB_USERS): $(BUILD)/settings/ZLIB_CPPFLAGS
