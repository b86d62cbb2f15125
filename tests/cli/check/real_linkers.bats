#!/usr/bin/env bats
# Compares the verdicts of `jniguard check --target` with those of real dynamic linkers.
load ../../helpers/jar

setup() {
    enter_work_directory
    command -v musl-gcc >/dev/null || skip "musl-gcc is not installed; see scripts/setup"
    MUSL=$(/lib/ld-musl-"$ARCH".so.1 2>&1 | sed -n 's/^Version //p')
    GLIBC=$(getconf GNU_LIBC_VERSION | tr -d ' ')
}

# host OUTPUT COMPILER...: builds a program that has the libraries which every JVM has.
host() { "${@:2}" -o "$1" "$FIXTURES/cli/linker_host.c" -Wl,--no-as-needed -ldl -lm -lpthread; }

# compare SEEDS TARGET=COMMAND...
compare() { run -0 python3 "$FIXTURES/cli/linkers.py" "$JNIGUARD" "${LINKER_CASES:-$1}" "${@:2}"; }

@test "on random libraries, the verdict is that of glibc and of musl" {
    host glibc gcc
    host musl musl-gcc
    compare 150 "$ARCH-$GLIBC=./glibc" "$ARCH-musl$MUSL=./musl"
    assert_line --regexp 'loads missing_dependency .*static_tls undefined_symbol .*unresolved_symbol unsupported_relocation wrong_libc$'
}

@test "on random libraries, the verdict is that of glibc 2.17" {
    local system=$ROOT/build/glibc-2.17/x86_64
    [[ $ARCH == x86_64 && -d $system ]] || skip "needs x86-64, and scripts/fetch glibc-2.17"
    host old gcc --sysroot="$system" -B"$system/usr/lib64" -L"$system/usr/lib64"
    compare 80 "x86_64-glibc2.17=$system/lib64/ld-2.17.so --library-path $system/lib64 ./old"
    assert_line --regexp 'loads .*missing_version'
}

@test "on random libraries, the verdict is that of glibc on AArch64 with 64 KB pages" {
    command -v aarch64-linux-gnu-gcc qemu-aarch64 >/dev/null || skip "needs qemu and a cross compiler; see scripts/setup"
    qemu-aarch64 -h | grep -q 'pagesize.*set the host page' || skip "this qemu cannot emulate another page size"
    host arm aarch64-linux-gnu-gcc
    compare 60 "aarch64-$GLIBC=qemu-aarch64 -p 65536 -L /usr/aarch64-linux-gnu ./arm"
    assert_line --regexp 'loads .*page_alignment static_tls'
}

@test "every symbol that the installed musl exports is known" {
    # Debian adds the fts functions to its musl.
    nm -D --defined-only "/lib/ld-musl-$ARCH.so.1" | awk '$3 !~ /^(fts_|_init$|_fini$)/ { print $3 }' >names
    assert [ "$(wc -l <names)" -gt 1500 ]
    { sed 's/.*/extern char &;/' names && echo 'void *all[] = {' && sed 's/.*/\&&,/' names && echo '};'; } >all.c
    gcc -w -fno-builtin -shared -fPIC -nostdlib -o liball.so all.c
    run -0 "$JNIGUARD" check liball.so --target "$ARCH-musl$MUSL"
    run -1 "$JNIGUARD" check liball.so --target "$ARCH-musl1.2.1"
    assert_output --regexp 'imports .*; fix: use musl 1\.2\.[0-9] or later'
}
