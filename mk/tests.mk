# Each tests/unit/NAME.c is a program, $(BUILD)/tests/NAME, linked with the shared modules.
UNIT_PROGRAMS = $(patsubst tests/unit/%.c,$(BUILD)/tests/%,$(call sources_in,tests/unit))

.PHONY: test-programs
test-programs: $(UNIT_PROGRAMS)

$(UNIT_PROGRAMS): $(BUILD)/tests/%: $(BUILD)/obj/tests/unit/%.o $(BUILD)/libcore.a
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(OUR_LDFLAGS) $(LDFLAGS) -o $@ $^ $(OUR_LIBS)
