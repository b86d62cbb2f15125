# `make test-programs` links each tests/unit/NAME.c with lib/ and policy/ into $(BUILD)/tests/NAME.
UNIT_PROGRAMS = $(patsubst tests/unit/%.c,$(BUILD)/tests/%,$(call sources_in,tests/unit))

.PHONY: test-programs
test-programs: $(UNIT_PROGRAMS)

$(UNIT_PROGRAMS): $(BUILD)/tests/%: $(BUILD)/obj/tests/unit/%.o $(BUILD)/libcore.a
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(OUR_LDFLAGS) $(LDFLAGS) -o $@ $^ $(CJSON_LIBS) $(OUR_LIBS)
