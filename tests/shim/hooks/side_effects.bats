#!/usr/bin/env bats
# Tests that the shim leaves alone a library's code, the allocator, descriptors and a child's output.
load ../../helpers/shim

setup_file() { build_host; }

setup() {
    enter_work_directory
    LIB=$WORK/lib/libone.so
    build_library "$LIB"
}

# from_source OUTPUT SOURCE [CC-OPTION]...
from_source() { fixture_cc -w -fPIC -o "$1" -x c - -x none -Wl,--no-as-needed "${@:3}" <<<"$2"; }

@test "the check of imports runs no ifunc resolver, and still knows what will bind" {
    local style
    for style in gnu sysv; do
        from_source libdep.so 'static void *choose(void) { _exit(7); } int chosen(void) __attribute__((ifunc("choose")));' \
            -shared "-Wl,--hash-style=$style"
        build_library "$LIB" -DIMPORTS=chosen "$WORK/libdep.so" -Wl,-z,lazy
        jniguard_run "$HOST" load web "$LIB"
        assert_line 'web: ok'
        jniguard_refute_warning
        build_library "$LIB" -DIMPORTS=chosen -Wl,-z,lazy
        jniguard_run "$HOST" open "$WORK/libdep.so" load web "$LIB"
        assert_line 'web: ok'
        jniguard_assert_warning unresolved_symbol
        jniguard_run "$HOST" open "$WORK/libdep.so" global "$WORK/libdep.so" load web "$LIB"
        assert_line 'web: ok'
        jniguard_refute_warning
    done
}

@test "a search directory that was absent at the start is known without the host's allocator" {
    build_library later/libone.so
    build_library other/libone.so
    write_policy '{"allow": ["first"]}'
    # shellcheck disable=SC2016 # the linker expands it
    build_program host host.c '-Wl,--enable-new-dtags,-rpath,$ORIGIN/first/:$ORIGIN/other'
    jniguard_run --policy "$POLICY" ./host rename later first open libone.so
    assert_output --partial "jniguard: denied $WORK/other/libone.so"
    assert_output --partial 'cannot be known beforehand'
    refute_line 'constructor one'
}

@test "what the C library loads for itself is not reported, unless it comes from outside the system's directories" {
    from_source convert '#include <iconv.h>
        int main(int count, char **words) { return iconv_open(words[1], "UTF-8") == (iconv_t)-1; }'
    write_policy '{"allow": [], "strict": true}'
    jniguard_run --policy "$POLICY" ./convert EUC-JP
    assert_success
    assert [ ! -s "$JNIGUARD_LAST_TRACE" ]
    mkdir gconv
    cp "$(dirname "$(realpath "$(cc -print-file-name=libc.so.6)")")/gconv/KOI8-R.so" gconv/MINE.so
    echo 'module INTERNAL MINE// MINE 1' >gconv/gconv-modules
    jniguard_run --policy "$POLICY" "GCONV_PATH=$WORK/gconv" ./convert MINE
    assert_trace MINE.so '[.late, .result]' '[true,"denied"]'
}

@test "constructors and JNI_OnLoad see no descriptor of the shim, even with a sha256 rule" {
    local count='for (int fd = 3; fd < 200; fd++) if (fcntl(fd, F_GETFD) >= 0) SAY("open descriptor")'
    build_library "$LIB" -include fcntl.h "-DIN_CONSTRUCTOR=$count" "-DIN_ONLOAD=$count"
    write_policy "{\"allow\": [{\"sha256\": \"$(digest "$LIB")\"}]}"
    jniguard_run --policy "$POLICY" "$HOST" load web "$LIB"
    assert_line 'web: ok'
    assert_output "$("$HOST" load web "$LIB" | cat)"
}

# in_child SHELL-COMMAND [VAR=value]...: in SHELL-COMMAND, "$@" is the host's command line.
in_child() {
    run env "LD_PRELOAD=$JNIGUARD_SHIM" "${@:2}" sh -c "$1" sh "$HOST" open "$LIB" open ./absent.so
}

@test "on the default destination a descendant with no VM prints only refusals" {
    local bare command
    bare=$("$HOST" open "$LIB" open ./absent.so)
    for command in '"$@"; true' '"$@" | cat' '(sleep 0.2; exec "$@") &' 'setsid -w "$@"; true'; do
        in_child "$command"
        assert_output "$bare"
    done
    in_child '"$@"; true' JNIGUARD_FORMAT=json
    assert_output "$bare"
    write_policy '{"allow": []}'
    in_child '"$@"; true' "JNIGUARD_POLICY=$POLICY"
    assert_equal "$(grep -c '^jniguard:' <<<"$output")" 1
    assert_line --regexp "^jniguard: denied $LIB"
    in_child '"$@"; true' "JNIGUARD_POLICY=$POLICY" JNIGUARD_MODE=audit
    assert_output "$bare"
}

@test "every load is printed by the first process, and by a descendant with a VM or with JNIGUARD_TRACE set" {
    in_child 'exec "$@"'
    assert_line --regexp "^jniguard: loaded $LIB"
    in_child '"$@"; true' JNIGUARD_TRACE=stderr
    assert_line --regexp "^jniguard: loaded $LIB"
    # shellcheck disable=SC2016 # for the child's shell
    in_child '"$1" load web "$3"; true'
    assert_line --regexp "^jniguard: loaded $LIB"
}

@test "a program that is linked with ASan starts, whatever sets its options" {
    from_source plain 'int main(void) { return 0; }' -fsanitize=address 2>/dev/null || skip "needs ASan (Debian: libasan8)"
    from_source own 'const char *__asan_default_options(void) { return "exitcode=9"; } int main(void) { return 0; }' \
        -fsanitize=address
    unset ASAN_OPTIONS
    run -0 env "LD_PRELOAD=$JNIGUARD_SHIM" ./plain
    run -0 "$JNIGUARD" run env ASAN_OPTIONS=exitcode=9 ./plain
    run -0 "$JNIGUARD" run ./own
}
