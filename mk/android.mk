# `make android NDK=DIR` builds $(BUILD)/android/ABI/libjniguard.so for each of ABIS, and packs them into
# $(BUILD)/android/jniguard.aar. With SYSROOT=DIR in place of NDK=DIR, it uses the system's clang and lld.
ABIS ?= arm64-v8a armeabi-v7a x86_64 x86
ANDROID_API ?= 21
NDK ?= $(if $(SYSROOT),,$(or $(ANDROID_NDK_HOME),$(ANDROID_NDK_ROOT)))

ANDROID_TARGET_arm64-v8a := aarch64-linux-android
ANDROID_TARGET_armeabi-v7a := armv7a-linux-androideabi
ANDROID_TARGET_x86_64 := x86_64-linux-android
ANDROID_TARGET_x86 := i686-linux-android

NDK_TOOLCHAIN = $(if $(NDK),$(firstword $(wildcard $(NDK)/toolchains/llvm/prebuilt/*)))
ANDROID_TOOLS = $(NDK_TOOLCHAIN:%=%/bin/)
ANDROID_SYSROOT = $(abspath $(or $(SYSROOT),$(NDK_TOOLCHAIN:%=%/sysroot)))
# The system's clang has no compiler-rt for Android, so link with libgcc if the sysroot has it.
ANDROID_RUNTIME = $(if $(wildcard $(ANDROID_SYSROOT)/usr/lib/*/*/libgcc.a),--rtlib=libgcc --unwindlib=none)
ANDROID_LDFLAGS ?= -fuse-ld=lld $(ANDROID_RUNTIME) -Wl,-z,max-page-size=16384 -Wl,--hash-style=both
android_cc = $(ANDROID_TOOLS)clang --target=$(ANDROID_TARGET_$(1))$(ANDROID_API) --sysroot=$(ANDROID_SYSROOT)

# The AAR is packed from a directory of its own, because an ABI that is left from an earlier build could
# make a device run the app with that ABI.
AAR_SHIMS = $(BUILD)/android/aar

.PHONY: android android-tools test-android $(ABIS:%=android-%)
android: $(ABIS:%=android-%)
	rm -rf $(AAR_SHIMS)
	for abi in $(ABIS); do mkdir -p $(AAR_SHIMS)/$$abi && cp $(BUILD)/android/$$abi/libjniguard.so $(AAR_SHIMS)/$$abi || exit; done
	packaging/licence cJSON $(DIST_CJSON)/cJSON.h >$(AAR_SHIMS)/LICENSE.cJSON
	packaging/aar $(AAR_SHIMS) $(BUILD)/android/jniguard.aar

android-tools:
	@fail() { echo "make android: $$1" >&2; failed=1; }; \
	$(foreach abi,$(ABIS),$(if $(ANDROID_TARGET_$(abi)),,fail "$(abi) is no ABI; choose from arm64-v8a, armeabi-v7a, x86_64 and x86";)) \
	test -f '$(ANDROID_SYSROOT)/usr/include/android/api-level.h' || fail \
		"$(if $(NDK)$(SYSROOT),$(or $(SYSROOT),$(NDK)) has no Android headers,no NDK is named); install one (sdkmanager --install 'ndk;27.2.12479018') and set NDK=DIR, or set SYSROOT=DIR to a sysroot with the NDK's layout"; \
	for tool in clang ld.lld llvm-ar; do command -v '$(ANDROID_TOOLS)'$$tool >/dev/null || \
		fail "$(ANDROID_TOOLS)$$tool is missing; install clang, lld and llvm, or use an NDK"; done; \
	command -v zip >/dev/null || fail 'zip is missing; install it'; \
	test -z "$$failed"
	$(if $(CJSON_SRC),,scripts/fetch cjson)

# Debugging information is left out, because it holds the paths of the checkout and of the NDK.
$(ABIS:%=android-%): android-%: android-tools
	$(MAKE) --no-print-directory shim BUILD=$(BUILD)/android/$* CC='$(call android_cc,$*)' \
		AR=$(ANDROID_TOOLS)llvm-ar JNI_CPPFLAGS= SYSTEM_LIBRARY_PATH= CJSON_SRC=$(DIST_CJSON) \
		CFLAGS=$(call quote,$(filter-out -g,$(CFLAGS))) LDFLAGS='$(ANDROID_LDFLAGS) -Wl,--no-undefined $(LDFLAGS)'

# The Android tests run in a chroot if ANDROID_SYSTEM names a copy of /system, and otherwise on the
# device that adb is connected to.
test-android: android cli
	@$(foreach abi,$(ABIS),echo '# $(abi)'; BUILD='$(abspath $(BUILD))' \
		ANDROID_ABI=$(abi) ANDROID_CC='$(call android_cc,$(abi)) $(ANDROID_LDFLAGS)' \
		ANDROID_SYSTEM='$(abspath $(ANDROID_SYSTEM))' tests/targets/android-suites $(BATS_FLAGS) || failed=1;) \
	test -z "$$failed"

# The log socket and the Runtime class are set at build time, because the tests' mock of Android can
# neither bind /dev/socket/logdw nor define its own java.lang.Runtime.
LOG_SOCKET := /dev/socket/logdw
RUNTIME_CLASS := $(if $(filter bionic,$(LIBC)),java.lang.Runtime,standin.Runtime)
OUR_CPPFLAGS += -DLOG_SOCKET='"$(LOG_SOCKET)"' -DRUNTIME_CLASS='"$(RUNTIME_CLASS)"'

# Send the shim's allocations through its own wrappers, because the hooks can run before bionic has
# finished setting up malloc.
EARLY_MEMORY_LDFLAGS := -Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=free \
	-Wl,--wrap=strdup,--wrap=strndup,--wrap=opendir,--wrap=getcwd,--wrap=realpath

ifeq ($(LIBC),bionic)
SHIM_LDFLAGS += $(EARLY_MEMORY_LDFLAGS)
SHIM_SOURCES := $(filter-out shim/vm/hotspot/%,$(SHIM_SOURCES))
else
# libjniguard-art.so lets the tests run the Android code without Android. It is built for this system,
# but has the ART adapter, wraps malloc as on bionic, and logs to the socket ./logdw. Of HotSpot's adapter
# it keeps only vm_directory.c, in place of that stub, so that a policy lets the JDK start.
ART_TEST_SHIM := $(BUILD)/tests/libjniguard-art.so
ART_TEST_EXPORTS := tests/fixtures/android/exports.map
test-programs: $(ART_TEST_SHIM)

$(BUILD)/obj/shim/trace/sink_bionic.o: LOG_SOCKET := logdw

$(ART_TEST_SHIM): $(call objects_of,$(filter-out shim/vm/hotspot/% %/sink_linux.c,$(SHIM_SOURCES)) \
		shim/trace/sink_bionic.c shim/process/early_memory_bionic.c \
		shim/vm/hotspot/vm_directory.c shim/vm/no_hotspot_bionic.c) $(BUILD)/libcore.a $(ART_TEST_EXPORTS)
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) -shared $(OUR_LDFLAGS) -Wl,-z,nodelete,-z,muldefs -Wl,--version-script=$(ART_TEST_EXPORTS) \
		$(EARLY_MEMORY_LDFLAGS) $(LDFLAGS) -o $@ $(filter %.o %.a,$^) $(SHIM_LIBS) $(OUR_LIBS)
endif
