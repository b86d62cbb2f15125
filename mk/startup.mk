# Every preloaded process maps the object, so it is linked to cost little there: two segments in
# place of four, and none of the start files, whose weak symbols would each be searched for.
ifeq ($(LIBC),glibc)
SHIM_LDFLAGS += -Wl,-z,noseparate-code -nostartfiles
endif

# A diagnosis runs only after a failure, but the kernel maps its pages along with their neighbours.
$(BUILD)/obj/lib/diagnosis/%.o: override CFLAGS := $(CFLAGS:-O2=-Os)
