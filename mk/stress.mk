# Links the shim into one object file, guarded.o, for the stress tests that run under a sanitizer.
# The hooks are renamed to guarded_*, because a sanitizer's runtime calls dlsym before instrumented code
# can run, and so must not reach the shim's dlsym.
RENAMED_HOOKS := dlopen dlmopen dlsym dlvsym dlclose dlerror __asan_default_options

$(BUILD)/guarded.o: $(call objects_of,$(SHIM_SOURCES)) $(BUILD)/libcore.a
	$(LD) -r -o $@ $^
	objcopy $(foreach hook,$(RENAMED_HOOKS),--redefine-sym $(hook)=guarded_$(hook)) $@
