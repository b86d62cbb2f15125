#!/usr/bin/env bats
# The real shim against the bare linker, on random graphs; tests/unit/shim_random.c says how.
# COMPARISON_CASES sets how many, and COMPARISON_SEED the first.
# shellcheck disable=SC2016 # the linker's tokens
load ../../helpers/common
load ../../fixtures/resolver/helpers

setup() {
    enter_directory
}

# The programs, and the libraries that call dlopen for them. The graph goes in graph/.
build_hosts() {
    local kind host=("$TARGET_CC" -D_GNU_SOURCE -rdynamic "$ROOT/tests/fixtures/resolver/graph_host.c")
    library libnothing.so
    calling_library libplain.so
    calling_library librpath.so "rpath=\$ORIGIN/graph/b:d:$HERE/graph/a"
    calling_library librunpath.so 'runpath=$ORIGIN/graph/e:$ORIGIN/graph/b'
    calling_library libchained.so 'rpath=$ORIGIN/graph/e' -Wl,-z,nodefaultlib
    library libouter.so 'rpath=$ORIGIN/graph/d' "needs=$HERE/libchained.so"
    # Every program starts in graph/, and finds this one by a relative path.
    calling_library liblinked.so soname=../liblinked.so 'runpath=$ORIGIN/graph/c:$ORIGIN/graph/a'
    for kind in plain rpath runpath; do
        link_flags=()
        [[ $kind == plain ]] || translate "$kind=\$ORIGIN/graph/c:$HERE/graph/a:b"
        "${host[@]}" -o "$kind" liblinked.so "${link_flags[@]}" -Wl,--no-as-needed -ldl -lpthread
    done
    mkdir elsewhere graph
    ln -s ../rpath elsewhere/link
}

# compare_with SHIM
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

@test "glibc: an allowed load is the bare one, and a denied constructor never runs" {
    use_target native
    compare_with "$JNIGUARD_SHIM"
}

@test "musl: an allowed load is the bare one, and a denied constructor never runs" {
    local cjson=${CJSON_SRC:-$ROOT/build/cjson}
    [[ -f $cjson/cJSON.c ]] || skip "there is no source of cJSON; set CJSON_SRC"
    use_target musl
    local objects=${BUILD#"$ROOT/"}/comparison-musl
    MAKEFLAGS='' make -s -j2 -C "$ROOT" BUILD="$objects" CC=musl-gcc CJSON_SRC="${cjson#"$ROOT/"}" shim
    compare_with "$BUILD/comparison-musl/libjniguard.so"
}
