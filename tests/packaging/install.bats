#!/usr/bin/env bats
# Installs from a fresh copy of the tree, removes the copy, and uses what is left.
# bats file_tags=platforms
load ../helpers/package

in_copy() { make_in "$COPY" "$@"; }

setup_file() {
    local scratch
    scratch=$(realpath "$BATS_FILE_TMPDIR")
    export COPY=$scratch/copy PREFIX_ALONE=$scratch/prefix STAGE="$scratch/a stage" \
        SPLIT=$scratch/split UNPACKED=$scratch/unpacked PACKAGES=$scratch/packages
    build_driver
    mkdir "$PACKAGES"
    copy_source "$COPY"

    (umask 077 && in_copy install PREFIX="$PREFIX_ALONE")
    in_copy install PREFIX=/opt/guard LIBDIR=/opt/guard/lib64/private DESTDIR="$STAGE"
    in_copy install PREFIX="$SPLIT/top" LIBDIR="$SPLIT/elsewhere"
    if command -v dpkg-shlibdeps >/dev/null; then
        in_copy deb
        mv "$COPY"/build/*.deb "$PACKAGES"
        dpkg-deb --extract "$PACKAGES"/*.deb "$UNPACKED"
    fi
    rm -rf "$COPY"
}

setup() {
    enter_work_directory
    unset JNIGUARD_SHIM
}

needs_package() { [[ -d $UNPACKED ]] || skip "dpkg-dev is not installed; see scripts/setup"; }

@test "an installation does the main job once the source is gone" {
    assert_main_job "$PREFIX_ALONE" "$PREFIX_ALONE/lib"
}

@test "a staged installation with a LIBDIR of its own works wherever it is moved" {
    cp -a "$STAGE/opt/guard" moved
    assert_main_job "$WORK/moved" "$WORK/moved/lib64/private"
    run -1 grep -rlF "$STAGE" moved
}

@test "LIBDIR may be outside PREFIX" {
    assert_main_job "$SPLIT/top" "$SPLIT/elsewhere"
}

@test "every part is installed, for all users whatever the umask" {
    local file
    cd "$PREFIX_ALONE"
    for file in bin/jniguard lib/{libjniguard.so,pkgconfig/jniguard.pc} include/jniguard.h \
        share/jniguard/{jniguard.bash,schema.json,examples/tomcat.json} \
        share/jniguard/android/{wrap.sh,jniguard-adb} share/bash-completion/completions/jniguard \
        share/man/man1/jniguard.1 \
        share/man/{man3/jniguard_{begin,end}_load.3,man5/jniguard-policy.5,man7/jniguard.7}; do
        assert [ -s "$file" ]
    done
    assert_equal "$(find . -not -perm -444 -o -perm /022 -o -type d -not -perm -111)" ''
}

@test "the manual pages format without a warning" {
    man --version &>/dev/null && command -v groff >/dev/null || skip "man-db is not installed; see scripts/setup"
    local page
    for page in "$PREFIX_ALONE"/share/man/*/*; do
        MANWIDTH=80 run -0 --separate-stderr man --warnings=w -M "$PREFIX_ALONE/share/man" "${page##*.}" \
            "$(basename "${page%.*}")"
        assert_equal "${stderr:-}" ''
        assert_output --partial NAME
    done
}

@test "uninstall removes every file, and nobody else's" {
    cp -a "$STAGE" stage
    touch stage/opt/guard/bin/other
    MAKEFLAGS='' make --silent -C "$ROOT" uninstall PREFIX=/opt/guard LIBDIR=/opt/guard/lib64/private \
        DESTDIR="$WORK/stage" BUILD=unused
    assert_equal "$(find stage -not -type d -o -name '*jniguard*')" stage/opt/guard/bin/other
}

@test "pkg-config builds a host that names its class loaders" {
    command -v pkg-config >/dev/null || skip "pkgconf is not installed; see scripts/setup"
    export PKG_CONFIG_PATH=$SPLIT/elsewhere/pkgconfig
    assert_equal "jniguard $(pkg-config --modversion jniguard)" "$("$JNIGUARD" --version)"
    assert_equal "$(pkg-config --variable=preload jniguard)" "$SPLIT/elsewhere/libjniguard.so"
    # The program is the example of the manual page.
    sed -n '/^\.EX/,/^\.EE/{/^\./d;s/\\e/\\/g;s/\\-/-/g;p}' \
        "$SPLIT/top/share/man/man3/jniguard_begin_load.3" >host.c
    # shellcheck disable=SC2046 # the flags are words
    cc -Wall -Werror -o host host.c $(pkg-config --cflags --libs jniguard) -ldl "-Wl,-rpath,$SPLIT/elsewhere"
    build_library "$WORK/libone.so"
    export JNIGUARD_LAST_TRACE=trace.jsonl
    JNIGUARD_TRACE=trace.jsonl run -0 ./host "$WORK/libone.so"
    assert_line --partial 'jniguard: conflict'
    jniguard_assert_loaded libone.so shop
    jniguard_assert_conflict libone.so billing
}

@test "the unpacked package does the main job" {
    needs_package
    assert_main_job "$UNPACKED/usr" "$UNPACKED/usr/lib/$(dpkg-architecture -qDEB_HOST_MULTIARCH)"
}

@test "the package depends on the C library, cJSON and zlib, and recommends nothing" {
    needs_package
    run dpkg-deb --field "$PACKAGES"/*.deb Depends Recommends
    assert_line --regexp '^Depends: libc6 \(>= [0-9.]+\), zlib1g \(>= [0-9:.]+\), libcjson1 \(>= 1\.7\.13\)$'
    refute_line --regexp '^Recommends:'
}

@test "lintian finds no error in the package" {
    needs_package
    command -v lintian >/dev/null || skip "lintian is not installed; see scripts/setup"
    run lintian --no-cfg --fail-on error "$PACKAGES"/*.deb
    assert_success
    refute_output --partial 'E: jniguard'
}
