#!/usr/bin/env bash
# Writes small libraries that together have every table that the ELF reader parses.
set -euo pipefail
cd "$1"

source='int puts(const char *); extern int data; int one(void) { return puts("") + data; }'
small=(-shared -fPIC -s -nostartfiles '-Wl,-z,noseparate-code,-z,norelro,--build-id')
versions=$(mktemp)
trap 'rm -f "$versions"' EXIT
echo 'ONE_1.0 { one; }; ONE_1.10 { } ONE_1.0;' >"$versions"

build() {
    cc "${small[@]}" "${@:2}" -o "$1" -x c - <<<"$source"
}
# shellcheck disable=SC2016 # $ORIGIN is for the linker
build gnu -Wl,--hash-style=gnu,-soname,libc.so.6,-rpath,'$ORIGIN',--version-script="$versions"
build sysv -Wl,--hash-style=sysv,-F,libfilter.so,-f,libauxiliary.so,-z,now,-z,execstack
build hidden -fvisibility=hidden -Wl,--disable-new-dtags,-rpath,/opt
build narrow -m32 -nostdlib 2>/dev/null || true # only an x86 compiler has -m32
source='void code(void) {} const void *table[] = {"one", "(I)V", code, "two", "()J", code};
void find(void (*get)(int, int, const char *, const char *)) { get(0, 0, "one", "(I)V"); }'
build table
clang --target=aarch64-linux-android21 -shared -fPIC -nostdlib -fuse-ld=lld -Wl,--pack-dyn-relocs=android -o packed -x c - <<<"$source" 2>/dev/null || true # needs lld
