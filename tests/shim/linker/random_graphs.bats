#!/usr/bin/env bats
# Compares loads with and without the shim on random graphs of libraries. See tests/unit/shim_random.c.
# COMPARISON_CASES sets the number of graphs, and COMPARISON_SEED the first seed.
# shellcheck disable=SC2016 # the linker's tokens
load ../../helpers/common
load ../../fixtures/resolver/helpers

setup() {
    enter_directory
}

# Builds the programs, and the libraries that call dlopen for them. The graph will go in graph/.
build_hosts() {
    local kind host=("$TARGET_CC" -D_GNU_SOURCE -rdynamic "$ROOT/tests/fixtures/resolver/graph_host.c")
    library libnothing.so
    calling_library libplain.so
    calling_library librpath.so "rpath=\$ORIGIN/graph/b:d:$HERE/graph/a"
    calling_library librunpath.so 'runpath=$ORIGIN/graph/e:$ORIGIN/graph/b'
    calling_library libchained.so 'rpath=$ORIGIN/graph/e' -Wl,-z,nodefaultlib
    library libouter.so 'rpath=$ORIGIN/graph/d' "needs=$HERE/libchained.so"
    # Every program starts in graph/, and finds liblinked.so by a relative path.
    calling_library liblinked.so soname=../liblinked.so 'runpath=$ORIGIN/graph/c:$ORIGIN/graph/a'
    for kind in plain rpath runpath; do
        link_flags=()
        [[ $kind == plain ]] || translate "$kind=\$ORIGIN/graph/c:$HERE/graph/a:b"
        "${host[@]}" -o "$kind" liblinked.so "${link_flags[@]}" -Wl,--no-as-needed -ldl -lpthread
    done
    mkdir elsewhere graph
    ln -s ../rpath elsewhere/link
}

# compare_with SHIM: runs the random cases against this build of the shim.
compare_with() {
    local cases=${COMPARISON_CASES:-400}
    build_hosts
    link_program shim_random random
    cd graph || return
    run ../random "$1" "$(linker_path)" "${COMPARISON_SEED:-1}" "$cases"
    assert_success
    assert_output --regexp "^$cases cases agree: [1-9][0-9]* loads, [1-9][0-9]* failures, [1-9][0-9]* denials"
    echo "$output"
}

@test "glibc: an allowed load behaves as without the shim, and a denied constructor never runs" {
    use_target native
    compare_with "$JNIGUARD_SHIM"
}

# bats test_tags=platforms
@test "musl: an allowed load behaves as without the shim, and a denied constructor never runs" {
    local cjson=${CJSON_SRC:-$ROOT/build/cjson}
    [[ -f $cjson/cJSON.c ]] || skip "there is no source of cJSON; set CJSON_SRC"
    use_target musl
    local objects=${BUILD#"$ROOT/"}/comparison-musl
    MAKEFLAGS='' make -s -j2 -C "$ROOT" BUILD="$objects" CC=musl-gcc CJSON_SRC="${cjson#"$ROOT/"}" shim
    compare_with "$BUILD/comparison-musl/libjniguard.so"
}
