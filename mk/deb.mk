# `make deb` builds $(BUILD)/jniguard_VERSION_ARCH.deb for the distribution release on this machine.
# It compiles everything again in $(BUILD)/deb with Debian's hardening flags. To add flags, set
# dpkg-buildflags' variables, such as DEB_CFLAGS_APPEND.
DEB_FLAGS = $(foreach name,CPPFLAGS CFLAGS LDFLAGS,$(name)="$$(dpkg-buildflags --get $(name))")

.PHONY: deb
deb:
	@command -v dpkg-shlibdeps >/dev/null || { echo 'make deb: install dpkg-dev' >&2; exit 1; }
	rm -rf $(BUILD)/deb/debian
	umask 022 && $(MAKE) --no-print-directory install BUILD=$(BUILD)/deb $(DEB_FLAGS) \
		DESTDIR=$(BUILD)/deb/debian/jniguard PREFIX=/usr \
		LIBDIR=/usr/lib/$$(dpkg-architecture -qDEB_HOST_MULTIARCH)
	packaging/deb/pack $(BUILD)/deb $(VERSION) $(BUILD)
