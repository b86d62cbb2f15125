# The compiler flags that scripts/lint gives to clang-tidy, one to a line.
.PHONY: print-lint-flags
print-lint-flags:
	@printf '%s\n' $(OUR_CPPFLAGS) $(CPPFLAGS) -std=c11
