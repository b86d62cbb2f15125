#!/usr/bin/env bats
# Tests `jniguard check` and `jniguard which` on real ELF files.
# shellcheck disable=SC2016 # $ORIGIN is for the linker
# bats file_tags=quick
load ../../helpers/common

setup() {
    cd -P "$BATS_TEST_TMPDIR" || return
    unset LD_LIBRARY_PATH
    mkdir app other
}

# shared_object FILE SOURCE [FLAG...]: compiles the C text SOURCE into a library.
shared_object() {
    "${CC:-cc}" -std=gnu89 -w -shared -fPIC -o "$1" -x c - -x none -Wl,--no-as-needed "${@:3}" <<<"$2"
}

# Makes app/libtop.so, which needs app/libmid.so, which needs other/libdep.so.
chain() {
    shared_object other/libdep.so 'int dep(void) { return 1; }'
    shared_object app/libmid.so 'int mid(void) { return dep(); }' -Lother -ldep \
        -Wl,-rpath,'$ORIGIN/../other'
    shared_object app/libtop.so 'int top(void) { return mid(); }' -Lapp -lmid -Wl,-rpath,'$ORIGIN'
}

jdk() {
    dirname "$(dirname "$(realpath "$(command -v java)")")"
}

@test "check validates a policy, from the option or the variable" {
    echo '{"allow": ["app", "other"], "deny": ["app/new"], "strict": true}' >policy.json
    run -0 "$JNIGUARD" check --policy policy.json
    assert_output "policy.json: valid, 2 allow rules, 1 deny rule, strict"
    echo '{"allow": ["\q"]}' >policy.json
    JNIGUARD_POLICY=policy.json run -1 "$JNIGUARD" check
    assert_output --partial "jniguard: $PWD/policy.json:1:"
    refute_output --partial "\\\\q"
    run -2 "$JNIGUARD" check --policy absent.json
    assert_output --partial "No such file or directory"
}

@test "check gives the verdict, the rule and the dependency tree" {
    chain
    echo '{"allow": ["app", "other"]}' >policy.json
    run -0 "$JNIGUARD" check --policy policy.json app/libtop.so
    assert_line -n 1 "$PWD/app/libtop.so"
    assert_line -n 2 --regexp '^  allowed by allow\[0\] .*app$'
    assert_line -n 3 "  no faults in its files"
    assert_line -n 5 --partial "    libmid.so => $PWD/app/libmid.so (allowed: allow[0] "
    assert_line -n 6 --partial "      libdep.so => $PWD/other/libdep.so (allowed: allow[1] "
    assert_line -n 7 --regexp '^    libc\.so\.6 => .* \(comes with the JVM\)$'
}

@test "check finds the dependency that the policy denies, in audit mode too" {
    chain
    echo '{"allow": ["app"]}' >policy.json
    run -1 "$JNIGUARD" check --policy policy.json app/libtop.so
    assert_line -n 2 --partial "  fails (denied): denied $PWD/app/libtop.so"
    assert_line "      libdep.so => $PWD/other/libdep.so (denied: no rule)"
    JNIGUARD_MODE=audit run -1 "$JNIGUARD" check --policy policy.json app/libtop.so
    assert_line -n 2 --partial "  fails (denied): audit mode, otherwise denied"
}

@test "check applies rules about the class and the loader" {
    shared_object app/liba.so ''
    echo '{"allow": [{"dir": "app", "class": "com.example.*", "loader": "web*"}]}' >policy.json
    export JNIGUARD_POLICY=policy.json
    run -0 "$JNIGUARD" check --class com.example.A --loader webapp app/liba.so
    assert_line --partial "allowed by allow[0]"
    run -0 "$JNIGUARD" check --class com.example.A --loader-class web.Loader app/liba.so
    run -1 "$JNIGUARD" check --class org.other.A --loader webapp app/liba.so
    assert_line --partial "denied $PWD/app/liba.so for org.other.A"
}

@test "check runs none of the library's code" {
    shared_object app/liba.so '__attribute__((constructor)) void f(void) { creat("ran", 0600); }'
    run -0 "$JNIGUARD" check app/liba.so
    assert_line "  allowed: there is no policy"
    assert [ ! -e ran ]
}

@test "check names the chain to a missing dependency, and not the symbols that go with it" {
    chain
    rm other/libdep.so
    run -1 "$JNIGUARD" check app/libtop.so
    assert_line --regexp 'fails \(missing_dependency\): .*libtop.so needs libmid.so, which needs libdep.so'
    assert_line "      libdep.so => not found"
    refute_output --partial symbol
}

@test "check says why a file is not a library for this machine" {
    touch app/empty.so
    echo 'INPUT(libfoo.so.1)' >app/script.so
    mkfifo app/fifo.so
    for file in app/{empty,script,fifo}.so other; do
        run -1 "$JNIGUARD" check "$file"
        assert_line --partial "fails (not_elf)"
    done
    shared_object app/foreign.so ''
    overwrite app/foreign.so 18 '\026\000'
    run -1 "$JNIGUARD" check app/foreign.so
    assert_line --partial "fails (wrong_arch)"
}

@test "check finds a library for another C library, or for a newer dependency" {
    shared_object other/musl.so '' -Wl,-soname,libc.musl-x86_64.so.1
    shared_object app/liba.so '' other/musl.so
    run -1 "$JNIGUARD" check app/liba.so
    assert_line --partial "fails (wrong_libc)"

    echo 'GLIBC_2.99 { global: novelty; };' >versions
    shared_object other/new.so 'void novelty(void) {}' -nostdlib \
        -Wl,-soname,libc.so.6,--version-script=versions
    shared_object app/libb.so 'void f(void) { novelty(); }' -nostdlib other/new.so
    run -1 "$JNIGUARD" check app/libb.so
    assert_line --regexp 'fails \(missing_version\): .*GLIBC_2\.99'
}

@test "check distinguishes an undefined symbol that fails the load from a lazily bound one" {
    shared_object app/now.so 'void f(void) { absent(); }' -Wl,-z,now
    run -1 "$JNIGUARD" check app/now.so
    assert_line --regexp 'fails \(undefined_symbol\): .* absent,'
    shared_object app/lazy.so 'void f(void) { absent(); }' -Wl,-z,lazy
    run -1 "$JNIGUARD" check app/lazy.so
    assert_line --regexp 'warning \(unresolved_symbol\): .* absent,'
    shared_object app/weak.so '__attribute__((weak)) void absent(); void f(void) { absent(); }'
    run -0 "$JNIGUARD" check app/weak.so
}

@test "check warns of a JNI_OnLoad that only a dependency has" {
    shared_object app/libdep.so 'int JNI_OnLoad(void) { return 0x10006; }'
    shared_object app/libtop.so '' -Lapp -ldep -Wl,-rpath,'$ORIGIN'
    run -1 "$JNIGUARD" check app/libtop.so
    assert_line --regexp 'warning \(onload_from_dependency\): .*/libtop.so has no .*/libdep.so'
    shared_object app/libtop.so 'int JNI_OnLoad(void) { return 0; }' -Lapp -ldep -Wl,-rpath,'$ORIGIN'
    run -0 "$JNIGUARD" check app/libtop.so
}

@test "check warns of an executable stack" {
    shared_object app/liba.so '' -Wl,-z,execstack
    run -1 "$JNIGUARD" check app/liba.so
    assert_line --regexp 'warning \(executable_stack\): .*-z,noexecstack'
}

@test "the JVM's libraries and symbols count as present, if a JVM is found" {
    command -v java >/dev/null || skip "needs java on PATH"
    local libraries
    libraries=$(dirname "$(find "$(jdk)" -name libjava.so)")
    shared_object app/liba.so 'void f(void) { JNI_GetCreatedJavaVMs(); JNU_ThrowByName(); }' \
        -Wl,-z,now -L"$libraries" -L"$libraries/server" -ljvm -ljava
    JAVA_HOME='' run -0 "$JNIGUARD" check app/liba.so
    assert_line "    libjava.so => $libraries/libjava.so (comes with the JVM)"
    run -0 env PATH=/absent JAVA_HOME="$(jdk)" "$JNIGUARD" check app/liba.so
    run -1 env PATH=/absent JAVA_HOME= "$JNIGUARD" check app/liba.so
    assert_line --partial "found no JVM"
    JAVA_HOME=$PWD run -2 "$JNIGUARD" check app/liba.so
    assert_output --partial "JAVA_HOME=$PWD has no libjava.so"
}

@test "check judges a library that the JVM loads on demand, and its dependencies" {
    mkdir -p jdk/{bin,lib/server}
    shared_object other/libscreen.so ''
    shared_object jdk/lib/libjawt.so '' -Lother -lscreen "-Wl,-rpath,$PWD/other"
    shared_object jdk/lib/libjava.so 'int JNI_OnLoad;'
    shared_object jdk/lib/server/libjvm.so ''
    shared_object jdk/bin/java '' -Wl,--disable-new-dtags,-rpath,'$ORIGIN/../lib'
    shared_object app/libui.so '' -Ljdk/lib -ljawt -ljava
    echo '{"allow": ["app"]}' >policy.json
    JAVA_HOME=jdk run -0 "$JNIGUARD" check --policy policy.json app/libui.so
    assert_line "      libscreen.so => $PWD/other/libscreen.so (allowed: builtin vm)"
    shared_object jdk/lib/libjawt.so '' -Lother -lscreen
    LD_LIBRARY_PATH=$PWD/other JAVA_HOME=jdk run -1 "$JNIGUARD" check --policy policy.json app/libui.so
    assert_line "    libjawt.so => $PWD/jdk/lib/libjawt.so (allowed: builtin vm)"
    assert_line "      libscreen.so => $PWD/other/libscreen.so (denied: no rule)"
    assert_line "    libjava.so => $PWD/jdk/lib/libjava.so (comes with the JVM)"
    assert_line --partial "note (onload_from_dependency)"

    shared_object jdk/bin/java '' -Wl,--enable-new-dtags,-rpath,'$ORIGIN/../lib'
    JAVA_HOME=jdk run -1 "$JNIGUARD" check app/libui.so
    assert_line "    libjawt.so => not found"
}

@test "check goes on after a file that it cannot read, and exits 2" {
    shared_object app/liba.so ''
    run -2 "$JNIGUARD" check libabsent.so app/liba.so
    assert_line --partial "cannot read libabsent.so: No such file or directory; jniguard which"
    assert_line "  no faults in its files"
}

@test "names inside a library cannot send escape sequences to the terminal" {
    shared_object other/dep.so '' -Wl,-soname,$'lib\e[2J.so'
    shared_object app/liba.so '' other/dep.so
    run -1 "$JNIGUARD" check app/liba.so
    assert_line '    lib\x1b[2J.so => not found'
    refute_output --partial $'\e'
}

@test "which shows the file that is loaded and the files that it shadows" {
    shared_object app/libfoo.so ''
    cp app/libfoo.so other/
    ln -s app/libfoo.so .
    run -0 "$JNIGUARD" which foo --path absent:app::other/
    assert_output "app/libfoo.so
  is also ./libfoo.so
  shadows other/libfoo.so"
}

@test "which picks the first file even if it is broken, as the JVM does" {
    touch app/libfoo.so
    shared_object other/libfoo.so ''
    run -1 "$JNIGUARD" which foo --path app:other
    assert_line -n 0 "app/libfoo.so"
    assert_line -n 1 --partial "fails (not_elf)"
    assert_line -n 2 "  shadows other/libfoo.so"
}

@test "which knows that the JVM's own libraries come first" {
    command -v java >/dev/null || skip "needs java on PATH"
    shared_object app/libnet.so ''
    JAVA_HOME='' run -0 "$JNIGUARD" which net --path app
    assert_output "$(find "$(jdk)" -name libnet.so)
  shadows app/libnet.so"
}

@test "which explains a failed search, and a file name given in place of a library name" {
    shared_object app/libfoo.so ''
    run -1 "$JNIGUARD" which bar --path app:other
    assert_line --partial "asks for libbar.so, but it was not found; it was sought in app, other;"
    for name in libfoo.so libfoo foo.so libfoo.so.1; do
        run -1 "$JNIGUARD" which $name --path app
        assert_line --partial "pass \"foo\" in place of \"$name\", which is there"
    done
    run -2 "$JNIGUARD" which app/libfoo.so --path app
    assert_output --partial "use System.load"
}

@test "JNIGUARD_IGNORE waives faults as --ignore does, and a glob that matched nothing is named" {
    echo text >libbroken.so
    run -1 "$JNIGUARD" check libbroken.so
    JNIGUARD_IGNORE='libbro*:libtypo.so' run -0 "$JNIGUARD" check libbroken.so
    assert_line 'The waiver libbro* matched 1 time'
    assert_line 'The waiver libtypo.so matched nothing'
    JNIGUARD_IGNORE='libbro*' run -0 "$JNIGUARD" check --format json libbroken.so
    assert_equal "$(jq -c .waivers <<<"$output")" '[{"ignore":"libbro*","count":1}]'
}
