#!/usr/bin/env bats
# Tests `make install` and `make deb`. Both run in a copy of the source, which is deleted before the tests
# start, so that an installation cannot depend on it.
# bats file_tags=platforms
load ../helpers/package

make_in_copy() { make_in "$COPY" "$@"; }

setup_file() {
    local scratch
    scratch=$(realpath "$BATS_FILE_TMPDIR")
    export COPY=$scratch/copy PREFIX_ALONE=$scratch/prefix STAGE="$scratch/a stage" \
        SPLIT=$scratch/split UNPACKED=$scratch/unpacked PACKAGES=$scratch/packages
    build_driver
    mkdir "$PACKAGES"
    copy_source "$COPY"

    (umask 077 && make_in_copy install PREFIX="$PREFIX_ALONE")
    make_in_copy install PREFIX=/opt/guard LIBDIR=/opt/guard/lib64/private DESTDIR="$STAGE"
    make_in_copy install PREFIX="$SPLIT/top" LIBDIR="$SPLIT/elsewhere"
    if command -v dpkg-shlibdeps >/dev/null; then
        make_in_copy deb
        mv "$COPY"/build/*.deb "$PACKAGES"
        dpkg-deb --extract "$PACKAGES"/*.deb "$UNPACKED"
    fi
    rm -rf "$COPY"
}

setup() {
    enter_work_directory
    unset JNIGUARD_SHIM
}

needs_deb() { [[ -d $UNPACKED ]] || skip "dpkg-dev is not installed; see scripts/setup"; }

@test "an installation works after its source is deleted" {
    assert_installation_works "$PREFIX_ALONE" "$PREFIX_ALONE/lib"
}

@test "a staged installation with a LIBDIR of its own works wherever it is moved" {
    cp -a "$STAGE/opt/guard" moved
    assert_installation_works "$WORK/moved" "$WORK/moved/lib64/private"
    run -1 grep -rlF "$STAGE" moved
}

@test "LIBDIR may be outside PREFIX" {
    assert_installation_works "$SPLIT/top" "$SPLIT/elsewhere"
}

@test "every file is installed, and is readable by all users whatever the umask" {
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

@test "uninstall removes all of jniguard's files, and no others" {
    cp -a "$STAGE" stage
    touch stage/opt/guard/bin/other
    MAKEFLAGS='' make --silent -C "$ROOT" uninstall PREFIX=/opt/guard LIBDIR=/opt/guard/lib64/private \
        DESTDIR="$WORK/stage" BUILD=unused
    assert_equal "$(find stage -not -type d -o -name '*jniguard*')" stage/opt/guard/bin/other
}

@test "the example in jniguard_begin_load(3) builds with pkg-config's flags, and its class loaders are traced" {
    command -v pkg-config >/dev/null || skip "pkgconf is not installed; see scripts/setup"
    export PKG_CONFIG_PATH=$SPLIT/elsewhere/pkgconfig
    assert_equal "jniguard $(pkg-config --modversion jniguard)" "$("$JNIGUARD" --version)"
    assert_equal "$(pkg-config --variable=preload jniguard)" "$SPLIT/elsewhere/libjniguard.so"
    # Extract the example program from the manual page.
    sed -n '/^\.EX/,/^\.EE/{/^\./d;s/\\e/\\/g;s/\\-/-/g;p}' \
        "$SPLIT/top/share/man/man3/jniguard_begin_load.3" >host.c
    # shellcheck disable=SC2046 # pkg-config's output must be split into words.
    cc -Wall -Werror -o host host.c $(pkg-config --cflags --libs jniguard) -ldl "-Wl,-rpath,$SPLIT/elsewhere"
    build_library "$WORK/libone.so"
    export JNIGUARD_LAST_TRACE=trace.jsonl
    JNIGUARD_TRACE=trace.jsonl run -0 ./host "$WORK/libone.so"
    assert_line --partial 'jniguard: conflict'
    jniguard_assert_loaded libone.so shop
    jniguard_assert_conflict libone.so billing
}

@test "the Debian package works when unpacked" {
    needs_deb
    assert_installation_works "$UNPACKED/usr" "$UNPACKED/usr/lib/$(dpkg-architecture -qDEB_HOST_MULTIARCH)"
}

@test "the Debian package depends on the C library, cJSON and zlib, and recommends nothing" {
    needs_deb
    run dpkg-deb --field "$PACKAGES"/*.deb Depends Recommends
    assert_line --regexp '^Depends: libc6 \(>= [0-9.]+\), libcjson1 \(>= 1\.7\.13\), zlib1g \(>= [0-9:.]+\)$'
    refute_line --regexp '^Recommends:'
}

@test "lintian finds no error in the Debian package" {
    needs_deb
    command -v lintian >/dev/null || skip "lintian is not installed; see scripts/setup"
    run lintian --no-cfg --fail-on error "$PACKAGES"/*.deb
    assert_success
    refute_output --partial 'E: jniguard'
}
