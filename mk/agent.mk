# The JVMTI agent, which reaches a HotSpot that was started without LD_PRELOAD.
ifneq ($(LIBC),bionic)
SHIM_SOURCES += $(call sources_in,shim/agent)
endif
