# Each tests/fuzz/NAME.c is a libFuzzer target. `make fuzzers` builds them all, or those in FUZZERS,
# as $(BUILD)/fuzz/NAME, from objects of their own.
FUZZ_CC ?= clang
FUZZ_CFLAGS ?= -O1 -g -fno-omit-frame-pointer -fsanitize=fuzzer-no-link,address,undefined \
	-fno-sanitize-recover=all
FUZZERS ?= $(patsubst tests/fuzz/%.c,%,$(call sources_in,tests/fuzz))

.PHONY: fuzzers
fuzzers:
	$(MAKE) --no-print-directory FUZZING=1 BUILD=$(BUILD)/fuzz CC='$(FUZZ_CC)' \
		CFLAGS='$(FUZZ_CFLAGS)' $(addprefix $(BUILD)/fuzz/,$(FUZZERS))

ifdef FUZZING
# The command is built as an archive, so that a fuzzer links only the parts that it needs.
$(BUILD)/libcli.a: $(call objects_of,$(filter-out cli/main.c,$(CLI_SOURCES)))
	rm -f $@
	$(AR) qcs $@ $^

$(addprefix $(BUILD)/,$(FUZZERS)): $(BUILD)/%: $(BUILD)/obj/tests/fuzz/%.o $(BUILD)/libcli.a \
		$(BUILD)/libcore.a
	$(CC) $(CFLAGS) -fsanitize=fuzzer $(LDFLAGS) -o $@ $^ $(ZLIB_LIBS) $(CJSON_LIBS) $(OUR_LIBS)
endif
