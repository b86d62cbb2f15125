# Defines `make install` and `make uninstall`, which obey PREFIX, LIBDIR and DESTDIR.
PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
INSTALL ?= install

# $(call libdir_from,PATH) returns LIBDIR with its leading PREFIX replaced by PATH: for example, `..` gives
# ../lib. The installed files find each other by these relative paths, so an installation can be moved.
# A LIBDIR outside PREFIX is returned unchanged.
libdir_from = $(subst ^,,$(subst ^$(PREFIX)/,$(1)/,^$(LIBDIR)))

# The command looks for the shim in ../lib by default. JNIGUARD_LIBDIR is defined only for other places,
# so that changing just PREFIX recompiles nothing.
LIBDIR_DEFINITION := $(if $(filter-out ../lib,$(call libdir_from,..)),$(call quote,-DJNIGUARD_LIBDIR="$(call libdir_from,..)"))
REMEMBERED += LIBDIR_DEFINITION
$(BUILD)/obj/cli/common/shim_path.o: OUR_CPPFLAGS += $(LIBDIR_DEFINITION)
$(BUILD)/obj/cli/common/shim_path.o: $(BUILD)/settings/LIBDIR_DEFINITION

# The files to install are listed as SOURCE=DESTINATION pairs, with DESTINATION relative to PREFIX.
# $(call pairs_for,DIRECTORY,GLOBS) returns the pairs that put the matching files into DIRECTORY.
pairs_for = $(foreach file,$(wildcard $(2)),$(file)=$(1)/$(notdir $(file)))
ANDROID_SCRIPTS = $(call pairs_for,share/jniguard/android,scripts/android/*)
PROGRAMS = $(BUILD)/jniguard=bin/jniguard $(ANDROID_SCRIPTS)
PAGES = $(call pairs_for,share/doc/jniguard,README.md CHANGELOG.md CONTRIBUTING.md docs/*.md)
DATA = include/jniguard.h=include/jniguard.h \
	$(call pairs_for,share/jniguard,policy/schema.json) \
	$(call pairs_for,share/jniguard/examples,policy/examples/*.json) \
	$(PAGES) $(call pairs_for,share/doc/jniguard,LICENSE) \
	$(foreach section,1 3 5 7,$(call pairs_for,share/man/man$(section),docs/man/*.$(section))) \
	$(addsuffix =share/bash-completion/completions/jniguard,$(wildcard scripts/completion.bash))

source_of = $(firstword $(subst =, ,$(1)))
in_prefix = $(call quote,$(DESTDIR)$(PREFIX)/$(lastword $(subst =, ,$(1))))
INSTALLED_SHIM = $(call quote,$(DESTDIR)$(LIBDIR)/libjniguard.so)
INSTALLED_PKG_CONFIG = $(call quote,$(DESTDIR)$(LIBDIR)/pkgconfig/jniguard.pc)
INSTALLED_HELPER = $(call in_prefix,share/jniguard/jniguard.bash)

# $(call install_files,MODE,PAIRS) returns one `install` command for each pair. `install` replaces a file
# instead of writing into it, so an upgrade does not harm processes that have the old binaries mapped.
define newline


endef
install_files = $(foreach pair,$(2),$(INSTALL) -D -m $(1) $(call source_of,$(pair)) $(call in_prefix,$(pair))$(newline))

# $(call sed_replace,PATTERN,TEXT) returns the sed option that replaces PATTERN with the literal TEXT.
sed_replace = -e $(call quote,s|$(1)|$(subst |,\|,$(subst &,\&,$(subst \,\\,$(2))))|)
space := $(subst ,, )
escape_spaces = $(subst $(space),\$(space),$(1))

# An installation has the README in one directory with the pages of docs/, and has policy/ and include/
# elsewhere. These sed options adjust the Markdown links to that layout.
REWRITE_LINKS = -e 's|](docs/|](|g' -e 's|](\.\./README\.md|](README.md|g' \
	-e 's|](\(\.\./\)\{0,1\}policy/|](../../jniguard/|g' \
	-e 's|](\(\.\./\)\{0,1\}include/|](../../../include/|g'

.PHONY: install uninstall
install: all
	$(INSTALL) -D -m 644 $(BUILD)/libjniguard.so $(INSTALLED_SHIM)
	$(call install_files,755,$(PROGRAMS))
	$(call install_files,644,$(DATA))
	sed -i $(REWRITE_LINKS) $(foreach pair,$(PAGES),$(call in_prefix,$(pair)))
	$(INSTALL) -D -m 644 packaging/jniguard.pc.in $(INSTALLED_PKG_CONFIG)
	sed -i $(call sed_replace,@VERSION@,$(VERSION)) \
		$(call sed_replace,@PREFIX@,$(call escape_spaces,$(PREFIX))) \
		$(call sed_replace,@LIBDIR@,$(call escape_spaces,$(call libdir_from,$${prefix}))) \
		$(INSTALLED_PKG_CONFIG)
	$(INSTALL) -D -m 644 scripts/jniguard.bash $(INSTALLED_HELPER)
	sed -i $(call sed_replace,"$$_jniguard_home"/\.\./build/,"$(call libdir_from,$$_jniguard_home/../..)"/) \
		$(INSTALLED_HELPER)

uninstall:
	rm -f $(INSTALLED_SHIM) $(INSTALLED_PKG_CONFIG) $(INSTALLED_HELPER) \
		$(foreach pair,$(PROGRAMS) $(DATA),$(call in_prefix,$(pair)))
	for directory in $(foreach name,jniguard/android jniguard/examples jniguard doc/jniguard,$(call in_prefix,share/$(name))); do \
		rmdir "$$directory" 2>/dev/null || true; \
	done
