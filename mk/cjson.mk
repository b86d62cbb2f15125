# The command links the system's cJSON. The shim must not, because the library would then enter the
# host's global scope, so it loads cJSON at run time from a directory of SYSTEM_LIBRARY_PATH.
# `make CJSON_SRC=DIR` instead compiles DIR/cJSON.c into both, with hidden symbols.

# Newer releases of clang have no -print-multiarch. The name is then the target without its vendor.
MULTIARCH := $(if $(filter glibc,$(LIBC)),$(or $(shell $(CC) -print-multiarch 2>/dev/null), \
	$(patsubst i686-%,i386-%,$(subst -pc-,-,$(subst -unknown-,-,$(MACHINE))))))
GENERIC_LIBRARY_PATH := /usr/lib64:/usr/lib:/usr/local/lib64:/usr/local/lib
SYSTEM_LIBRARY_PATH ?= $(if $(MULTIARCH),/usr/lib/$(MULTIARCH):)$(GENERIC_LIBRARY_PATH)
OUR_CPPFLAGS += -DSYSTEM_LIBRARY_PATH='"$(SYSTEM_LIBRARY_PATH)"'

ifdef CJSON_SRC
ifeq ($(wildcard $(CJSON_SRC)/cJSON.c),)
$(error $(CJSON_SRC) holds no cJSON.c; set CJSON_SRC to cJSON's source, which `apt-get source cjson` fetches)
endif
SHIM_SOURCES := $(filter-out shim/linker/private_cjson.c,$(SHIM_SOURCES))
CORE_EXTRA_OBJECTS += $(BUILD)/obj/cJSON.o
OUR_CPPFLAGS += -isystem $(CJSON_SRC) -DCJSON_HEADER='"cJSON.h"'

$(BUILD)/obj/cJSON.o: $(CJSON_SRC)/cJSON.c
	@mkdir -p $(@D)
	$(CC) $(CPPFLAGS) $(filter-out $(WARNINGS),$(OUR_CFLAGS)) $(CFLAGS) -c -o $@ $<
else
OUR_CPPFLAGS += -DCJSON_HEADER='"cjson/cJSON.h"'
CJSON_LIBS := -lcjson
endif

$(call objects_of,$(CLI_SOURCES) shim/linker/private_cjson.c): | $(BUILD)/settings/found-cjson
