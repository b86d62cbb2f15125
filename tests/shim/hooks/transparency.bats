#!/usr/bin/env bats
# Compares programs with and without the shim. TEST_OTHER_SHIM names a second build to try as well.
# bats file_tags=portable
load ../../helpers/shim

setup() {
    enter_work_directory
    build_library "$WORK/lib/libone.so" -DNO_ONLOAD
    write_policy '{"allow": ["."]}'
}

# unchanged BUILD-FUNCTION [VAR=value]... PROGRAM ARGUMENT...
# Builds at -O0 and -O2, since an optimiser's tail calls hide who the caller is.
unchanged() {
    local level shim bare
    for level in -O0 -O2; do
        "$1" "$level"
        bare=$(target_run ${AHEAD:+"LD_PRELOAD=$AHEAD"} ${BEHIND:+"LD_PRELOAD=$BEHIND"} "${@:2}" 2>&1)
        for shim in ${TEST_OTHER_SHIM:+"$TEST_OTHER_SHIM"} "$JNIGUARD_SHIM"; do
            jniguard_run --policy "$POLICY" "LD_PRELOAD=${AHEAD:+$AHEAD:}$shim${BEHIND:+:$BEHIND}" "${@:2}"
            assert_success
            assert_output "$bare"
            jniguard_refute_warning
        done
    done
}

program() { build_program "$WORK/probe" print_dl_results.c "$@"; }
caller() { build_shared "$WORK/caller/libcaller.so" print_dl_results.c -DAS_LIBRARY "$@" -ldl; }
program_with_runpath() { program "$1" "-Wl,--enable-new-dtags,-rpath,\$ORIGIN/lib"; }
program_with_rpath() { program "$1" "-Wl,--disable-new-dtags,-rpath,$WORK/lib"; }
caller_with_runpath() { program "$1" && caller "$1" "-Wl,--enable-new-dtags,-rpath,\$ORIGIN/../lib"; }
caller_with_rpath() { program "$1" && caller "$1" "-Wl,--disable-new-dtags,-rpath,\$ORIGIN/../lib"; }

@test "a path loads the same file under the same dladdr name" {
    ln -s libone.so lib/liblink.so
    unchanged program ./probe open ./lib/../lib/liblink.so open "$WORK/lib/libone.so"
    assert_output --partial 'constructor one'
    assert_results libone.so loaded already_loaded
}

@test "the program's RUNPATH is searched" {
    unchanged program_with_runpath ./probe open libone.so
    assert_line --partial 'dlopen libone.so: ok'
    jniguard_assert_loaded "$WORK/lib/libone.so"
}

@test "the program's RPATH is searched" {
    skip_unless_libc glibc musl "bionic ignores DT_RPATH"
    unchanged program_with_rpath ./probe open libone.so
    jniguard_assert_loaded "$WORK/lib/libone.so"
}

@test "a calling library's RUNPATH is searched, from its constructor" {
    skip_unless_libc glibc bionic "musl searches the program's path, whoever calls"
    unchanged caller_with_runpath 'PROBE=open libone.so open libabsent.so' ./probe open caller/libcaller.so
    assert_line --partial 'dlopen libone.so: ok'
    jniguard_assert_loaded "$WORK/lib/libone.so"
    jniguard_assert_failed libabsent.so not_found
}

@test "a calling library's RPATH is searched" {
    skip_unless_libc glibc "only glibc searches the caller's RPATH"
    unchanged caller_with_rpath 'PROBE=open libone.so' ./probe open caller/libcaller.so
    jniguard_assert_loaded "$WORK/lib/libone.so"
}

inherited_rpath() {
    program "$1" && caller "$1"
    build_library libtop.so -Lcaller -lcaller "-Wl,--disable-new-dtags,-rpath,$WORK/caller:$WORK/lib"
}

@test "the RPATH of the library that needed the caller is searched" {
    skip_unless_libc glibc "only glibc searches the caller's RPATH"
    unchanged inherited_rpath 'PROBE=open libone.so' ./probe open ./libtop.so
    jniguard_assert_loaded "$WORK/lib/libone.so"
}

@test "\$ORIGIN in the name is the caller's directory" {
    skip_unless_libc glibc "only glibc expands \$ORIGIN in dlopen's argument"
    unchanged caller_with_rpath "PROBE=open \$ORIGIN/../lib/libone.so" ./probe open caller/libcaller.so
    jniguard_assert_loaded "$WORK/lib/libone.so"
}

@test "LD_LIBRARY_PATH is searched, in order" {
    build_library "$WORK/first/libone.so"
    unchanged program "LD_LIBRARY_PATH=$WORK/absent:$WORK/first:$WORK/lib" ./probe open libone.so
    jniguard_assert_loaded "$WORK/first/libone.so"
}

@test "a mapped library's SONAME finds that library again" {
    build_library "$WORK/lib/libnamed.so" -Wl,-soname,libalias.so.1
    unchanged program ./probe open lib/libnamed.so open libalias.so.1 open libnamed.so
    assert_line_count 1 'constructor named'
}

caller_with_dependency() { program "$1" && caller "$1" "$WORK/lib/libone.so"; }

@test "RTLD_NEXT and RTLD_DEFAULT search from the caller" {
    unchanged caller_with_dependency 'PROBE=next library_name default library_name next JNI_absent' \
        ./probe open caller/libcaller.so next library_name next puts default library_name
    assert_line --regexp '^RTLD_NEXT: .*/libone.so$'
    # On musl RTLD_DEFAULT is the global scope, whoever calls.
    [[ $TARGET_LIBC == musl ]] || assert_line --regexp '^RTLD_DEFAULT: .*/libone.so$'
}

@test "RTLD_GLOBAL, RTLD_NOLOAD and dlopen(NULL) behave as before" {
    unchanged program ./probe noload lib/libone.so open NULL global lib/libone.so \
        noload lib/libone.so noload libabsent.so open NULL default library_name
    assert_line --partial 'dlopen lib/libone.so: failed'
    assert_results libone.so loaded
}

@test "the linker's own errors keep their text and errno" {
    echo 'not a library, but long enough to be read as the header of one, and then some' >libtext.so
    build_library libgone.so
    build_library libneedy.so -L. -lgone
    build_library libimports.so -DIMPORTS=nobody_defines_this
    rm libgone.so
    unchanged program ./probe open ./absent.so open libabsent.so open ./libtext.so \
        open ./libneedy.so global ./libimports.so
    assert_trace '*.so' '.cause // empty' not_found not_found not_elf missing_dependency undefined_symbol
}

@test "dlerror keeps its order and belongs to its thread" {
    unchanged program ./probe errors ./absent.so thread-errors ./absent.so pending lib/libone.so
    assert_line "after another thread's: ours"
}

@test "a denial obeys dlerror's rules as a real failure does" {
    program
    mkdir forbidden
    write_policy '{"allow": ["."], "deny": ["forbidden"]}'
    local bare steps=(errors "$WORK/forbidden/libone.so" thread-errors "$WORK/forbidden/libone.so")
    bare=$(target_run ./probe "${steps[@]}")
    cp lib/libone.so forbidden/
    jniguard_run --policy "$POLICY" ./probe "${steps[@]}"
    assert_output "$bare"
    assert_results libone.so denied denied denied denied
}

linked_with_caller() { caller "$1" && program "$1" "$WORK/caller/libcaller.so"; }

program_and_caller() { caller "$1" && program "$1"; }

# The linker decides whether a dependency's or a preload's constructor runs first, so try both.
@test "the hooks work from a constructor that runs before the shim's" {
    local setting='PROBE=open lib/libone.so errors ./absent.so next puts'
    # A newer bionic holds its lock during constructors, so no other thread can load then.
    [[ $TARGET_LIBC == bionic ]] || setting+=' thread-errors ./absent.so'
    unchanged linked_with_caller "$setting" ./probe
    jniguard_assert_loaded libone.so
    AHEAD=$WORK/caller/libcaller.so unchanged program_and_caller "$setting" ./probe
    jniguard_assert_loaded libone.so
}

with_interposer() { program_with_runpath "$1" && build_shared "$WORK/dlopen_interposer.so" dlopen_interposer.c "$1"; }

@test "a second interposer in front of the shim sees the same calls and results" {
    AHEAD=$WORK/dlopen_interposer.so unchanged with_interposer ./probe open lib/libone.so open ./absent.so next puts
    assert_line_count 1 'dlopen_interposer sees lib/libone.so'
    jniguard_assert_loaded libone.so
}

@test "a second interposer behind the shim sees the same calls and results" {
    BEHIND=$WORK/dlopen_interposer.so unchanged with_interposer ./probe open libone.so open lib/libone.so next puts
    assert_line_count 1 'dlopen_interposer sees libone.so'
    jniguard_assert_loaded libone.so
}

@test "a child can load after a fork made while other threads load" {
    [[ ${TEST_TARGET:-} != aarch64 ]] || avoid_qemu_prefix
    program
    write_policy '{"allow": ["lib"]}'
    build_library "$WORK/libbusy.so"
    jniguard_run --policy "$POLICY" FOR_CHILD=lib/libone.so ./probe forks ./libbusy.so
    assert_output 'children that loaded: 40'
    assert_equal "$(jniguard_query 'select(.result == "loaded") | .proc' | sort -u | wc -l)" 40

    # A fork during the first load is the riskiest, because that load reads the policy and adds the fork handlers.
    [[ $TARGET_LIBC != bionic ]] || return 0
    for _ in {1..60}; do
        jniguard_run --policy "$POLICY" FEW_FORKS=1 FOR_CHILD=lib/libone.so ./probe forks ./libbusy.so
        assert_output 'children that loaded: 2'
    done
}

@test "a fork that begins as the shim adds its handlers does not add them again" {
    build_program "$WORK/hasty" fork_during_atfork.c "-I$ROOT" "$ROOT/shim/process/lock.c" -Wl,--wrap=pthread_atfork
    run target_run "$WORK/hasty"
    assert_output 'additions: 1'
}

host() { build_program "$WORK/host" host.c "$1"; }

@test "a host that reuses every descriptor and changes directory is not written to" {
    unchanged host ./host open lib/libone.so reuse-descriptors data chdir lib open ./libone.so
    assert_results libone.so loaded already_loaded
    run target_run "LD_PRELOAD=$JNIGUARD_SHIM" JNIGUARD_TRACE=stderr ./host reuse-descriptors data \
        open lib/libone.so
    assert_line 'open: ok'
    assert_equal "$(wc -c <data)" 0
}

with_own_cjson() {
    program "$1"
    echo 'const char *cJSON_Parse(void) { return "bundled"; }' >cjson.c
    echo 'const char *cJSON_Parse(void); int puts(const char *);
        __attribute__((constructor)) static void use(void) { puts(cJSON_Parse()); }' >user.c
    target_cc -shared -fPIC -o lib/libcjson.so.1 -Wl,-soname,libcjson.so.1 cjson.c
    target_cc -shared -fPIC -o lib/libuser.so user.c lib/libcjson.so.1 "-Wl,-rpath,\$ORIGIN"
    target_cc -shared -fPIC -o lib/libstatic.so user.c cjson.c
}

@test "a library that bundles its own cJSON gets its own" {
    unchanged with_own_cjson ./probe open lib/libstatic.so open lib/libuser.so default cJSON_Delete
    assert_line_count 2 bundled
}

@test "a host whose own cJSON is in the global scope does not get the shim's calls" {
    with_own_cjson -O0
    BEHIND=$WORK/lib/libcjson.so.1 unchanged program "LD_LIBRARY_PATH=$WORK/lib" ./probe open libone.so
    jniguard_assert_loaded libone.so
}

@test "the host's allocator is not called unless the host calls a hook" {
    skip_unless_libc glibc musl "bionic's own start allocates"
    local option
    for option in -O0 "-Wl,--enable-new-dtags,-rpath,$WORK" "-Wl,--disable-new-dtags,-rpath,\$ORIGIN"; do
        build_program program malloc_after_constructor.c -fno-builtin "$option"
        jniguard_run "LD_LIBRARY_PATH=$WORK/absent" ./program
        assert_success
        assert_output ok
    done
}

@test "a child that inherits the lock on the linker's list can still open what is mapped, and exit" {
    skip_unless_libc glibc "only glibc leaves that lock held"
    [[ ${TEST_TARGET:-} != aarch64 ]] || skip "qemu-user cannot start a thread in the child of a threaded process"
    build_program forker fork_with_linker_locked.c -lm
    build_library libone.so
    write_policy '{"allow": ["."]}'
    jniguard_run --policy "$POLICY" ./forker
    assert_output 'child: 0'
    jniguard_run --policy "$POLICY" ./forker ./libone.so
    assert_line 'child: 0'
}

@test "every exec function works as before, and closes the trace with end" {
    skip_unless_libc glibc musl 'Android has no such hooks'
    build_program exit_or_exec exit_or_exec.c
    build_library libfirst.so
    echo 'int main(int count, char **words) { while (count-- > 1) puts(words[count]); return !getenv("GIVEN"); }' |
        cc -static -include stdio.h -include stdlib.h -o program -x c -
    local function program
    for function in execv execve execvp execvpe fexecve execl execle execlp; do
        for program in ./program ./absent; do
            run target_run ./exit_or_exec ./libfirst.so "$function" "$program" word
            local bare="$status $output"
            jniguard_run ./exit_or_exec ./libfirst.so "$function" "$program" word
            assert_equal "$function $status $output" "$function $bare"
            assert_equal "$(jniguard_query '[.[-1].event, .[-1].seq == length]' --slurp)" '["end",true]'
        done
    done
}
