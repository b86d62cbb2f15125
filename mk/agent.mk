# Adds the JVMTI agent to the shim, except on Android. The agent lets the shim work in a HotSpot JVM
# that was started without LD_PRELOAD.
ifneq ($(LIBC),bionic)
SHIM_SOURCES += $(call sources_in,shim/agent)
endif
