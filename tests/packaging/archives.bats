#!/usr/bin/env bats
# Checks the contents of the archive from `make dist`, and that it works wherever it is unpacked.
# other_systems.bats runs the archive on other systems.
# bats file_tags=platforms
load ../helpers/package

setup_file() {
    has_sources || return 0
    export TREE=$BATS_FILE_TMPDIR/tree NAME=jniguard-$VERSION-$HOSTTYPE-glibc
    build_driver
    make_archive "$HOSTTYPE" glibc
    unpack "$ARCHIVE" "$TREE"
}

setup() {
    needs_sources
    enter_work_directory
    unset JNIGUARD_SHIM
}

teardown() { [[ -z ${PUBLIC:-} ]] || rm -rf "$PUBLIC"; }

# assert_self_contained TREE PATTERN: asserts that both binaries in TREE depend only on libraries that match
# PATTERN, need no glibc after 2.17, and have no dynamic symbols of cJSON or zlib.
assert_self_contained() {
    local binary
    for binary in "$1/bin/jniguard" "$1/lib/libjniguard.so"; do
        assert_equal "$(readelf --dynamic "$binary" | grep -E 'NEEDED|PATH' | grep -vE "\[($2)\]")" ''
        assert_equal "$(glibc_needs_above 17 "$binary")" ''
        run -0 readelf --wide --dyn-syms "$binary"
        refute_output --regexp 'cJSON|inflate|crc32|stat64 *$'
    done
}
GLIBC_LIBRARIES='lib(c|dl|pthread)\.so\.[0-9]|ld-linux[-a-z0-9]*\.so\.[0-9]'
MUSL_LIBRARIES='libc\.so'

@test "the archive holds every file in one directory, owned by root and readable by all" {
    local file
    for file in bin/jniguard lib/libjniguard.so include/jniguard.h share/man/man{1/jniguard.1,5/jniguard-policy.5} \
        share/jniguard/{jniguard.bash,schema.json,examples/tomcat.json} share/doc/jniguard/{README.md,LICENSE}; do
        assert [ -s "$TREE/$file" ]
    done
    run -0 tar -tvf "$ARCHIVE"
    assert_equal "$(grep -vE "^(drwxr-xr-x|-rwxr-xr-x|-rw-r--r--) 0/0 .* $NAME/" <<<"$output")" ''
}

@test "the archive has the whole licence of each library that is built in" {
    run cat "$TREE/share/doc/jniguard/LICENSE.cJSON"
    assert_output --regexp 'Dave Gamble.*Permission is hereby granted.*THE SOFTWARE\.$'
    run cat "$TREE/share/doc/jniguard/LICENSE.zlib"
    assert_output --regexp 'version 1\..*Mark Adler.*This notice may not be removed'
    refute_output --partial '#include'
}

@test "the archive matches its checksum file" {
    cd "${ARCHIVE%/*}"
    run -0 sha256sum --check "$NAME.tar.gz.sha256"
    assert_output "$NAME.tar.gz: OK"
}

@test "both binaries need only glibc 2.17, and hide cJSON and zlib" {
    assert_self_contained "$TREE" "$GLIBC_LIBRARIES"
}

@test "a build with another directory, time, umask and environment gives an identical archive" {
    copy_source 'a copy'
    chmod -R go= 'a copy'
    (umask 077 && TZ=Asia/Tokyo LC_ALL=C.UTF-8 CFLAGS='-O0 -g' CPPFLAGS=-DX LDFLAGS=-s PREFIX=/x LIBDIR=/y \
        DESTDIR=/nonexistent TAR_OPTIONS=--blocking-factor=1 GZIP=--rsyncable make_in 'a copy' dist BUILD=elsewhere)
    cmp "$ARCHIVE" "a copy/elsewhere/$NAME.tar.gz"
}

@test "make dist explains that musl cannot be built below a path with a space" {
    needs_cross_tools aarch64-linux-gnu-gcc
    copy_source 'a copy'
    run -2 make_in 'a copy' dist ARCH=aarch64 LIBC=musl
    assert_line --partial 'musl cannot be built below a path with a space'
}

@test "the archive works from a path that LD_PRELOAD cannot name" {
    # shellcheck disable=SC2016 # The directory's name contains a literal $LIB.
    local place=$WORK/'a b:$LIB'
    cp -a "$TREE" "$place"
    XDG_RUNTIME_DIR=$WORK assert_installation_works "$place" "$place/lib" "$BATS_TEST_TMPDIR/libjniguard.so"
}

@test "the archive works through a symbolic link to its directory" {
    ln -s "$TREE" current
    assert_installation_works "$WORK/current" "$TREE/lib"
}

@test "the archive works through symbolic links to the command and to the bats helper" {
    mkdir -p links/{bin,share/jniguard}
    ln -s "$TREE/bin/jniguard" links/bin/
    ln -s "$TREE/share/jniguard/jniguard.bash" links/share/jniguard/
    assert_installation_works "$WORK/links" "$TREE/lib"
}

@test "the archive works read-only, for a user who does not own it and has no home" {
    ((EUID == 0)) || skip "changing the user takes root"
    PUBLIC=$(mktemp -d /tmp/jniguard-test-XXXXXX)
    unpack "$ARCHIVE" "$PUBLIC/tree"
    cp -r "$CLASSES" "$PUBLIC/classes"
    build_library "$PUBLIC/libone.so"
    echo '{"allow": []}' >"$PUBLIC/policy.json"
    chmod -R a+rX,a-w "$PUBLIC"
    CLASSES=$PUBLIC/classes driver_command
    run -0 env -i -C / setpriv --reuid=54321 --regid=54321 --clear-groups \
        "$PUBLIC/tree/bin/jniguard" run --policy "$PUBLIC/policy.json" -- "${DRIVER[@]}" load web "$PUBLIC/libone.so"
    assert_line --partial "UnsatisfiedLinkError: $PUBLIC/libone.so: jniguard: denied"
}

@test "pkg-config finds the shim where it was unpacked" {
    command -v pkg-config >/dev/null || skip "pkgconf is not installed; see scripts/setup"
    run -0 env PKG_CONFIG_PATH="$TREE/lib/pkgconfig" pkg-config --variable=preload jniguard
    assert [ "$output" -ef "$TREE/lib/libjniguard.so" ]
}

@test "make dist names an unsupported ARCH or LIBC, or a missing compiler" {
    run -2 make_in "$ROOT" dist BUILD="$WORK" ARCH=arm64
    assert_line --partial 'no archive for ARCH=arm64; use x86_64 or aarch64'
    run -2 make_in "$ROOT" dist BUILD="$WORK" LIBC=bionic
    assert_line --partial 'no archive for LIBC=bionic; use glibc or musl'
    run -2 make_in "$ROOT" dist BUILD="$WORK" ARCH=aarch64 DIST_GCC=no-such-gcc CC='cc -m32'
    assert_line --partial 'cannot find no-such-gcc; install it (Debian: gcc-aarch64-linux-gnu and'
}

# assert_archive_enforces PATTERN COMPILER [EMULATOR...]: asserts that the binaries in $ARCHIVE depend only on
# libraries that match PATTERN, and that they enforce a policy. fixtures/host.c takes the place of a JVM.
assert_archive_enforces() {
    local emulator=("${@:3}")
    export TEST_CC=$2
    unpack "$ARCHIVE" tree
    assert_self_contained tree "$1"
    build_program host host.c -rdynamic
    build_library "$WORK/lib/libgood.so"
    build_library "$WORK/other/libbad.so"
    write_policy '{"allow": ["lib"]}'
    JNIGUARD_POLICY=$POLICY JNIGUARD_TRACE=trace.jsonl run -0 env "${emulator[@]}" ${3:+-E} \
        "LD_PRELOAD=$WORK/tree/lib/libjniguard.so" ./host load web "$WORK/lib/libgood.so" load web "$WORK/other/libbad.so"
    gzip trace.jsonl
    run -1 "${emulator[@]}" tree/bin/jniguard report --check trace.jsonl.gz
    assert_line --partial 'libgood.so: loaded'
    assert_line --partial 'libbad.so: denied'
}

needs_cross_tools() {
    local tool
    [[ $HOSTTYPE == x86_64 ]] || skip "the other archives are tested from x86-64"
    for tool; do command -v "$tool" >/dev/null || skip "$tool is not installed; see scripts/setup"; done
}

@test "LIBC=musl makes an archive that works on musl" {
    needs_cross_tools musl-gcc
    make_archive x86_64 musl
    assert_archive_enforces "$MUSL_LIBRARIES" musl-gcc
}

@test "ARCH=aarch64 makes an archive that works on AArch64, and is aligned for RHEL 8's pages of 64 KB" {
    needs_cross_tools aarch64-linux-gnu-gcc qemu-aarch64
    make_archive aarch64 glibc
    assert_archive_enforces "$GLIBC_LIBRARIES" aarch64-linux-gnu-gcc qemu-aarch64 -L /usr/aarch64-linux-gnu
    assert_equal "$(readelf --wide --segments tree/bin/jniguard tree/lib/*.so | awk '/LOAD/ { print $NF }' | uniq)" 0x10000
}

@test "ARCH=aarch64 with LIBC=musl makes an archive that works on musl for AArch64" {
    needs_cross_tools aarch64-linux-gnu-gcc qemu-aarch64
    [[ -d $ROOT/build/musl-source ]] || skip "musl's source is missing; see scripts/setup"
    make_archive aarch64 musl
    local musl=${ARCHIVE%/*}/dist/musl-aarch64
    printf '#!/bin/sh\nexec %s -mno-outline-atomics "$@"\n' "$musl/bin/musl-gcc" | install /dev/stdin compiler
    assert_archive_enforces "$MUSL_LIBRARIES" ./compiler qemu-aarch64 -L "$musl"
}
