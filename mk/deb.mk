# `make deb` builds $(BUILD)/jniguard_VERSION_ARCH.deb for this machine's release, from objects of its
# own. It has Debian's hardening flags; give others in DEB_CFLAGS_APPEND and the like.
DEB_FLAGS = $(foreach name,CPPFLAGS CFLAGS LDFLAGS,$(name)="$$(dpkg-buildflags --get $(name))")

.PHONY: deb
deb:
	@command -v dpkg-shlibdeps >/dev/null || { echo 'make deb: install dpkg-dev' >&2; exit 1; }
	rm -rf $(BUILD)/deb/debian
	umask 022 && $(MAKE) --no-print-directory install BUILD=$(BUILD)/deb $(DEB_FLAGS) \
		DESTDIR=$(BUILD)/deb/debian/jniguard PREFIX=/usr \
		LIBDIR=/usr/lib/$$(dpkg-architecture -qDEB_HOST_MULTIARCH)
	packaging/deb/pack $(BUILD)/deb $(VERSION) $(BUILD)
