# `make lint-flags-PLATFORM` prints the flags that scripts/lint gives to clang-tidy, one to a line.
# If a platform's headers are not installed, this system's headers are used instead.
MUSL_HEADERS = $(wildcard /usr/include/$(ARCH)-linux-musl)

LINT_musl = LIBC=musl LINT_TARGET='$(MUSL_HEADERS:%=-nostdlibinc -isystem %)'
LINT_arm64 = LINT_TARGET=$(if $(wildcard /usr/aarch64-linux-gnu/include),--target=aarch64-linux-gnu)
LINT_bionic = LIBC=bionic \
	LINT_TARGET='$(ANDROID_SYSROOT:%=--target=aarch64-linux-android21 --sysroot=%)'

.PHONY: print-lint-flags
lint-flags-%:
	@$(MAKE) print-lint-flags $(LINT_$*)

print-lint-flags:
	@printf '%s\n' $(LINT_TARGET) $(OUR_CPPFLAGS) $(CPPFLAGS) -std=c11
