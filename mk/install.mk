# `make install` and `make uninstall`.
PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
INSTALL ?= install

# LIBDIR as seen from $(1), which stands for PREFIX. Unless LIBDIR is outside PREFIX, the installed
# files find each other by relative paths, so that the tree can be moved.
libdir_from = $(subst ^,,$(subst ^$(PREFIX)/,$(1)/,^$(LIBDIR)))

# The command knows ../lib by itself, so another PREFIX alone compiles nothing again.
LIBDIR_DEFINITION := $(if $(filter-out ../lib,$(call libdir_from,..)),$(call quote,-DJNIGUARD_LIBDIR="$(call libdir_from,..)"))
REMEMBERED += LIBDIR_DEFINITION
$(BUILD)/obj/cli/common/shim_path.o: OUR_CPPFLAGS += $(LIBDIR_DEFINITION)
$(BUILD)/obj/cli/common/shim_path.o: $(BUILD)/settings/LIBDIR_DEFINITION

# What is copied, as SOURCE=DESTINATION below PREFIX.
into = $(foreach file,$(wildcard $(2)),$(file)=$(1)/$(notdir $(file)))
ANDROID_SCRIPTS = $(call into,share/jniguard/android,scripts/android/*)
PROGRAMS = $(BUILD)/jniguard=bin/jniguard $(ANDROID_SCRIPTS)
PAGES = $(call into,share/doc/jniguard,README.md CHANGELOG.md CONTRIBUTING.md docs/*.md)
DATA = include/jniguard.h=include/jniguard.h \
	$(call into,share/jniguard,policy/schema.json) \
	$(call into,share/jniguard/examples,policy/examples/*.json) \
	$(PAGES) $(call into,share/doc/jniguard,LICENSE) \
	$(foreach section,1 3 5 7,$(call into,share/man/man$(section),docs/man/*.$(section))) \
	$(addsuffix =share/bash-completion/completions/jniguard,$(wildcard scripts/completion.bash))

source_of = $(firstword $(subst =, ,$(1)))
in_prefix = $(call quote,$(DESTDIR)$(PREFIX)/$(lastword $(subst =, ,$(1))))
INSTALLED_SHIM = $(call quote,$(DESTDIR)$(LIBDIR)/libjniguard.so)
INSTALLED_PKG_CONFIG = $(call quote,$(DESTDIR)$(LIBDIR)/pkgconfig/jniguard.pc)
INSTALLED_HELPER = $(call in_prefix,share/jniguard/jniguard.bash)

# $(call install_files,MODE,PAIRS). install replaces a file rather than writing into it, so
# processes that have the old object mapped are unharmed.
define newline


endef
install_files = $(foreach pair,$(2),$(INSTALL) -D -m $(1) $(call source_of,$(pair)) $(call in_prefix,$(pair))$(newline))

# $(call replace,PATTERN,TEXT): an argument for sed, with TEXT taken literally.
replace = -e $(call quote,s|$(1)|$(subst |,\|,$(subst &,\&,$(subst \,\\,$(2))))|)
space := $(subst ,, )
escape_spaces = $(subst $(space),\$(space),$(1))

# Installed, the README stands beside the other pages, and what they link to is in other places.
RELINK = -e 's|](docs/|](|g' -e 's|](\.\./README\.md|](README.md|g' \
	-e 's|](\(\.\./\)\{0,1\}policy/|](../../jniguard/|g' \
	-e 's|](\(\.\./\)\{0,1\}include/|](../../../include/|g'

.PHONY: install uninstall
install: all
	$(INSTALL) -D -m 644 $(BUILD)/libjniguard.so $(INSTALLED_SHIM)
	$(call install_files,755,$(PROGRAMS))
	$(call install_files,644,$(DATA))
	sed -i $(RELINK) $(foreach pair,$(PAGES),$(call in_prefix,$(pair)))
	$(INSTALL) -D -m 644 packaging/jniguard.pc.in $(INSTALLED_PKG_CONFIG)
	sed -i $(call replace,@VERSION@,$(VERSION)) \
		$(call replace,@PREFIX@,$(call escape_spaces,$(PREFIX))) \
		$(call replace,@LIBDIR@,$(call escape_spaces,$(call libdir_from,$${prefix}))) \
		$(INSTALLED_PKG_CONFIG)
	$(INSTALL) -D -m 644 scripts/jniguard.bash $(INSTALLED_HELPER)
	sed -i $(call replace,"$$_jniguard_home"/\.\./build/,"$(call libdir_from,$$_jniguard_home/../..)"/) \
		$(INSTALLED_HELPER)

uninstall:
	rm -f $(INSTALLED_SHIM) $(INSTALLED_PKG_CONFIG) $(INSTALLED_HELPER) \
		$(foreach pair,$(PROGRAMS) $(DATA),$(call in_prefix,$(pair)))
	for directory in $(foreach name,jniguard/android jniguard/examples jniguard doc/jniguard,$(call in_prefix,share/$(name))); do \
		rmdir "$$directory" 2>/dev/null || true; \
	done
