# Every preloaded process maps the object, so it is linked to cost little there: two segments in
# place of four, and none of the start files, whose weak symbols would each be searched for.
ifeq ($(LIBC),glibc)
SHIM_LDFLAGS += -Wl,-z,noseparate-code -nostartfiles
endif

# These run seldom or once, but the kernel maps their pages along with their neighbours.
SELDOM_RUN := lib/diagnosis shim/agent shim/vm/art
$(SELDOM_RUN:%=$(BUILD)/obj/%/%.o): override CFLAGS := $(CFLAGS:-O2=-Os)
$(call objects_of,$(addprefix shim/vm/hotspot/,pending_methods installation look_up members stack unbound) \
	$(addprefix policy/,load rules source value)): override CFLAGS := $(CFLAGS:-O2=-Os)
