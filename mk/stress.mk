# The shim as one object with its hooks renamed to guarded_*, for programs built with a sanitizer.
# A sanitizer's runtime calls dlsym before instrumented code can run, so it must not find ours.
RENAMED_HOOKS := dlopen dlmopen dlsym dlvsym dlclose dlerror __asan_default_options

$(BUILD)/guarded.o: $(call objects_of,$(SHIM_SOURCES)) $(BUILD)/libcore.a
	$(LD) -r -o $@ $^
	objcopy $(foreach hook,$(RENAMED_HOOKS),--redefine-sym $(hook)=guarded_$(hook)) $@
