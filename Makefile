# `make` builds $(BUILD)/libjniguard.so and $(BUILD)/jniguard. The files in mk/ add the rest.
VERSION := 0.1.0
BUILD ?= build
CFLAGS ?= -O2 -g

MACHINE := $(shell $(CC) -dumpmachine)
CC_ARCH := $(patsubst arm%,arm,$(patsubst i%86,x86,$(firstword $(subst -, ,$(MACHINE)))))
CC_LIBC := $(if $(findstring android,$(MACHINE)),bionic,$(if $(findstring musl,$(MACHINE) $(CC)),musl,glibc))
ARCH ?= $(CC_ARCH)
LIBC ?= $(CC_LIBC)
JAVA_HOME ?= $(patsubst %/bin/javac,%,$(realpath $(shell command -v javac)))
JNI_CPPFLAGS ?= -isystem $(JAVA_HOME)/include -isystem $(JAVA_HOME)/include/linux

# GCC 10 takes a nested compound literal for a missing initializer.
WARNINGS := -Wall -Wextra -Wshadow -Wformat=2 -Wvla -Wundef -Wstrict-prototypes \
	-Wmissing-prototypes -Wpointer-arith -Wwrite-strings -Wno-missing-field-initializers \
	$(if $(WERROR),-Werror)
OUR_CPPFLAGS = -I. -Iinclude $(JNI_CPPFLAGS) -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 \
	-DJNIGUARD_VERSION='"$(VERSION)"' -DENTRY_HOOKS='"shim/hooks/hooks_$(LIBC).inc"'
OUR_CFLAGS = -std=c11 -fPIC -fvisibility=hidden -ffunction-sections -fdata-sections $(WARNINGS) \
	$(if $(filter glibc,$(LIBC)),-ftls-model=initial-exec)
OUR_LDFLAGS = -Wl,--gc-sections -Wl,-z,noexecstack -Wl,-z,relro
OUR_LIBS = $(if $(filter bionic,$(LIBC)),-ldl,-Wl,--as-needed -ldl -lpthread)

# A file named *_glibc.c, *_musl.c or *_bionic.c is built for that C library alone, one named
# *_linux.c for all but bionic, and *_others.c for all but glibc.
OUR_SUFFIXES = $(LIBC) $(if $(filter bionic,$(LIBC)),,linux) $(if $(filter glibc,$(LIBC)),,others)
OTHER_LIBCS = $(patsubst %,\%_%.c,$(filter-out $(OUR_SUFFIXES),glibc musl bionic linux others))
sources_in = $(filter-out $(OTHER_LIBCS),$(sort $(wildcard $(addsuffix /*.c,$(1)))))
objects_of = $(patsubst %,$(BUILD)/obj/%.o,$(basename $(1)))

CORE_SOURCES = $(call sources_in,lib/* policy)
SHIM_SOURCES = $(call sources_in,$(filter-out shim/agent,$(wildcard shim/*)) shim/vm/*) shim/hooks/$(ARCH).S \
	$(wildcard shim/vm/common/env_$(ARCH).S)
EXPORTS = $(wildcard $(OUR_SUFFIXES:%=shim/hooks/exports_%.map))
CLI_SOURCES = $(call sources_in,cli cli/*)

quote = '$(subst ','\'',$(1))'

.PHONY: all shim cli clean FORCE
all: shim cli
shim: $(BUILD)/libjniguard.so
cli: $(BUILD)/jniguard

include $(sort $(wildcard mk/*.mk))

# $(BUILD)/settings/NAME holds the value of the variable NAME, and is written only when that changes.
# So whatever depends on it is built again for another compiler or other flags.
define remember
ifneq ($$(strip $$($(1))),$$(shell cat $(BUILD)/settings/$(1) 2>/dev/null))
$(BUILD)/settings/$(1): FORCE
endif
$(BUILD)/settings/$(1):
	@mkdir -p $$(@D) && rm -f $$@ && printf '%s\n' $$(call quote,$$(strip $$($(1)))) >$$@
endef

# Neither -Werror nor the choice of JDK changes what is built.
COMPILING := $(CC) $(filter-out $(JNI_CPPFLAGS) -isystem -Werror,$(OUR_CPPFLAGS) $(OUR_CFLAGS)) \
	$(CPPFLAGS) $(CFLAGS) $(LDFLAGS)
$(foreach name,COMPILING $(REMEMBERED),$(eval $(call remember,$(name))))

$(BUILD)/obj/%.o: %.c $(BUILD)/settings/COMPILING
	@mkdir -p $(@D)
	$(CC) $(OUR_CPPFLAGS) $(CPPFLAGS) $(OUR_CFLAGS) $(CFLAGS) -MMD -MP -c -o $@ $<

$(BUILD)/obj/%.o: %.S $(BUILD)/settings/COMPILING
	@mkdir -p $(@D)
	$(CC) $(OUR_CPPFLAGS) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c -o $@ $<

$(BUILD)/obj/lib/diagnosis/probes.o: lib/diagnosis/known_probes.txt
$(BUILD)/obj/cli/check/base_system.o: cli/check/musl_symbols.txt
$(BUILD)/obj/cli/check/android_system.o: cli/check/android_symbols.txt

# What the shim and the command share. Each takes only the members that it needs.
$(BUILD)/libcore.a: $(call objects_of,$(CORE_SOURCES)) $(CORE_EXTRA_OBJECTS)
	rm -f $@
	$(AR) qcs $@ $^

$(BUILD)/libjniguard.so: $(call objects_of,$(SHIM_SOURCES)) $(BUILD)/libcore.a $(EXPORTS)
	$(CC) $(CFLAGS) -shared $(OUR_LDFLAGS) -Wl,-soname,libjniguard.so -Wl,-z,nodelete $(SHIM_LDFLAGS) \
		-Wl,--version-script=$(EXPORTS) $(LDFLAGS) -o $@ $(filter %.o %.a,$^) $(SHIM_LIBS) $(OUR_LIBS)

$(BUILD)/jniguard: $(call objects_of,$(CLI_SOURCES)) $(BUILD)/libcore.a
	$(CC) $(CFLAGS) $(OUR_LDFLAGS) $(LDFLAGS) -o $@ $(filter %.o %.a,$^) $(CLI_LIBS) $(ZLIB_LIBS) $(CJSON_LIBS) $(OUR_LIBS)

$(CORE_EXTRA_OBJECTS): $(BUILD)/settings/COMPILING

# $(call need_header,HEADER,REMEDY): a recipe that fails with the remedy if HEADER is not found.
define need_header
@command -v $(firstword $(CC)) >/dev/null || \
	{ echo 'make: cannot find $(firstword $(CC)); install a C compiler, or set CC' >&2; exit 1; }
@echo '$(HASH)include <$(1)>' | $(CC) $(OUR_CPPFLAGS) $(CPPFLAGS) -E -x c - >/dev/null 2>&1 || \
	{ echo $(call quote,make: cannot find $(1); $(2)) >&2; exit 1; }
@touch $@
endef
HASH := \#
JNI_REMEDY := install a JDK (Debian: default-jdk-headless), or set JAVA_HOME to one
CJSON_REMEDY := install cJSON's headers (Debian: libcjson-dev), or set CJSON_SRC to its source

$(BUILD)/settings/found-jni: $(BUILD)/settings/COMPILING
	$(call need_header,jni.h,$(JNI_REMEDY))
$(BUILD)/settings/found-cjson: $(BUILD)/settings/COMPILING
	$(call need_header,$(if $(CJSON_SRC),cJSON.h,cjson/cJSON.h),$(CJSON_REMEDY))
$(call objects_of,$(SHIM_SOURCES)): | $(BUILD)/settings/found-jni
$(call objects_of,$(filter policy/%,$(CORE_SOURCES))): | $(BUILD)/settings/found-cjson

clean:
	rm -rf $(BUILD)

-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
