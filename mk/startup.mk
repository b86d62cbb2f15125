# Every preloaded process maps the shim, so it is linked to be cheap to load. It has two segments
# instead of four, and omits the start files, whose weak symbols the linker would each search for.
ifeq ($(LIBC),glibc)
SHIM_LDFLAGS += -Wl,-z,noseparate-code -nostartfiles
endif

# This code runs seldom, so it is optimised for size. The kernel maps its pages along with their
# neighbours, so it counts as resident memory even if it never runs.
SELDOM_RUN := lib/evidence lib/diagnosis shim/agent shim/vm/art
$(SELDOM_RUN:%=$(BUILD)/obj/%/%.o): override CFLAGS := $(CFLAGS:-O2=-Os)
$(call objects_of,$(addprefix shim/vm/hotspot/,holders jvm_record missing_functions stack_walk vm_directory) \
	$(addprefix shim/vm/common/,onload_monitor unbound_methods) \
	$(addprefix policy/,json load rules source)): override CFLAGS := $(CFLAGS:-O2=-Os)
