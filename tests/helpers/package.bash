# Helpers for suites that build, install or unpack the project, or run the examples in its manual.
# shellcheck source=tests/helpers/jvm.bash
source "$(dirname "${BASH_SOURCE[0]}")/jvm.bash"

VERSION=$(sed -n 's/^VERSION := //p' "$ROOT/Makefile")

# copy_source DIRECTORY: copies the checkout without .git and build, and links in the fetched cJSON and zlib.
copy_source() {
    local name
    mkdir -p "$1/build"
    tar -C "$ROOT" --exclude=./build --exclude=./.git -cf - . | tar -C "$1" -xf -
    for name in cjson zlib; do
        [[ ! -d $ROOT/build/$name ]] || ln -s "$ROOT/build/$name" "$1/build/"
    done
}

# make_in DIRECTORY ARGUMENT...
make_in() { MAKEFLAGS='' env -u BUILD make --silent -j2 -C "$@"; }

has_sources() { [[ -f ${CJSON_SRC:-$ROOT/build/cjson}/cJSON.c && -f ${ZLIB_SRC:-$ROOT/build/zlib}/inflate.c ]]; }
needs_sources() { has_sources || skip "the sources of cJSON and zlib are missing; see scripts/setup"; }
needs_old_glibc() { [[ -d $ROOT/build/glibc-2.17 ]] || skip "glibc 2.17 is missing; scripts/setup fetches it where micromamba is installed"; }

# make_archive ARCH LIBC: sets $ARCHIVE to the path of the release archive for that platform. Runs
# `make dist` unless another suite in this test run has built the archive already.
make_archive() {
    local directory=${TEST_ARCHIVES:-$BATS_RUN_TMPDIR/archives}/$1-$2
    export ARCHIVE=$directory/jniguard-$VERSION-$1-$2.tar.gz
    mkdir -p "$directory"
    (flock 9 && { [[ -f $ARCHIVE.sha256 ]] || make_in "$ROOT" dist BUILD="$directory" ARCH="$1" LIBC="$2"; }) 9<"$directory"
}

# unpack ARCHIVE DIRECTORY
unpack() { mkdir -p "$2" && tar -xf "$1" -C "$2" --strip-components=1; }

# code_block PAGE TEXT: prints the first code block in the Markdown file PAGE that contains TEXT.
code_block() {
    awk -v text="$2" '
        /^```/ { if (inside && index(block, text)) { printf "%s", block; exit } inside = !inside; block = ""; next }
        inside { block = block $0 "\n" }' "$ROOT/$1" | grep .
}

# glibc_needs_above MINOR BINARY: prints the symbol versions and symbols that BINARY needs from glibc
# releases after 2.MINOR.
glibc_needs_above() {
    readelf --wide --dyn-syms --version-info "$2" | grep -oP '(\w+@|Name: )GLIBC_[\w.]+' |
        awk -F 'GLIBC_' -v minor="$1" '{ split($2, part, ".") } part[1] != 2 || part[2] > minor'
}

# assert_installation_works PREFIX LIBDIR [LINK]: asserts that the installed command allows a load, denies
# a load and reports a conflict. Also asserts that the command and the installed bats helper preload
# LIBDIR/libjniguard.so. If LINK is given, the bats helper must preload the shim through that symbolic link.
assert_installation_works() {
    local steps=(load shop "$WORK/lib/libgood.so" load shop "$WORK/other/libbad.so"
        load billing "$WORK/lib/libgood.so")
    build_library "$WORK/lib/libgood.so"
    build_library "$WORK/other/libbad.so"
    write_policy '{"allow": ["lib"]}'
    driver_command

    run -0 "$1/bin/jniguard" run --policy "$POLICY" --trace trace.jsonl -- "${DRIVER[@]}" "${steps[@]}"
    refute_output --partial 'constructor bad'
    run -1 "$1/bin/jniguard" report --check trace.jsonl
    assert_line --partial 'libgood.so: loaded'
    assert_line --partial 'libbad.so: denied'
    assert_line --partial 'libgood.so: conflict'
    run -0 "$1/bin/jniguard" run -- printenv LD_PRELOAD
    assert [ "$output" -ef "$2/libjniguard.so" ]

    # shellcheck source=scripts/jniguard.bash
    source "$1/share/jniguard/jniguard.bash"
    jniguard_run printenv LD_PRELOAD
    assert_output "${3:-$2/libjniguard.so}"
    assert [ "$output" -ef "$2/libjniguard.so" ]
}
