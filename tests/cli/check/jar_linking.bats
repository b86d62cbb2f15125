#!/usr/bin/env bats
# Tests how `jniguard check --target` links a JAR's libraries. real_linkers.bats has the random cases.
# shellcheck disable=SC2016 # $ORIGIN is for the linker
# bats file_tags=quick
load ../../helpers/jar

setup() { enter_work_directory; }

# top FILE EXPRESSION [CC-OPTION]...: builds a JNI library, named after FILE, that evaluates EXPRESSION.
top() { library_from "$1" "long Java_$(basename "$1" .so)_run(void) { return $2; }" -std=gnu89 "${@:3}"; }

# check_on LIBC STATUS [ARGUMENT]...: packs ./app and checks it for this processor.
check_on() {
    jars pack app.jar app
    run "-$2" "$JNIGUARD" check app.jar --target "$ARCH-$1" "${@:3}"
}

@test "each dependency outside the base system is a fault of its own, which its name waives" {
    stand_in libz.so.1 && stand_in libssl.so.3 && stand_in libpq.so.5 && stand_in libjawt.so && stand_in libstdc++.so.6
    top app/libtop.so 'deflate() + SSL_new()' stubs/lib{z.so.1,ssl.so.3,pq.so.5,jawt.so,stdc++.so.6}
    check_on glibc 1
    assert_line -n 0 --partial 'needs libssl.so.3, which is neither bundled nor part of the base system; fix: bundle it, or install it there and give --ignore libssl.so.3'
    assert_line --partial '2 faults in'
    check_on glibc 1 --ignore 'libssl*'
    assert_line -n 0 --partial 'needs libpq.so.5'
    check_on glibc 0 --ignore 'libssl*' --ignore libpq.so.5
    assert_line "target $ARCH-glibc: every fault is waived"
    check_on musl 1 --ignore 'libssl*' --ignore libpq.so.5
    assert_line -n 0 --partial 'needs libstdc++.so.6'
}

@test "a bundled dependency must be findable, which by its SONAME alone is left open on glibc" {
    exporting app/libdep.so dep
    top app/libtop.so 'dep()' -Lapp -ldep
    check_on glibc 1
    assert_line -n 0 --partial "needs libdep.so, and cannot find the bundled app.jar!/libdep.so; fix: put the two in one directory, and link with -Wl,-rpath,'\$ORIGIN'"
    exporting app/libdep.so dep -Wl,-soname,libdep.so
    check_on glibc 0
    assert_line -n 0 --partial 'loads only if the application has loaded app.jar!/libdep.so before'
    refute_output --partial 'No faults'
    check_on musl 1
    top app/libtop.so 'dep()' -Lapp -ldep '-Wl,-rpath,$ORIGIN'
    check_on musl 0
    assert_line --partial 'No faults'
}

@test "the symbols of the JVM and of the base system need no bundled definition, and others do" {
    stand_in libz.so.1
    top app/libtop.so 'JNI_GetCreatedJavaVMs(0, 0, 0) + inflate() + dlvsym() + cos(0)' -fno-builtin -nostdlib stubs/libz.so.1 -Wl,-z,now
    check_on glibc 0
    top app/libtop.so 'inflate() + __gxx_personality_v0()' -Wl,-z,now
    check_on glibc 1
    assert_line -n 0 --regexp '^fails \(undefined_symbol\): .* imports (inflate, __gxx_personality_v0|__gxx_personality_v0, inflate), which'
}

@test "a shared dependency's fault is reported once, and still counts if one user is waived" {
    library_from app/libdep.so 'int dep(void) { return gone(); }' -std=gnu89 -Wl,-z,now
    top app/liba.so 'dep()' -Lapp -ldep '-Wl,-rpath,$ORIGIN'
    top app/libb.so 'dep()' -Lapp -ldep '-Wl,-rpath,$ORIGIN'
    check_on glibc 1
    assert_line --partial '1 fault in'
    check_on glibc 1 --ignore liba.so
    check_on glibc 0 --ignore liba.so --ignore libb.so
    check_on glibc 0 --ignore libdep.so
}

@test "a symbol is found below a dependency that an earlier library has checked" {
    exporting app/libleaf.so leaf
    exporting app/libmid.so mid -Lapp -lleaf '-Wl,-rpath,$ORIGIN'
    top app/liba.so 'mid()' -Lapp -lmid '-Wl,-rpath,$ORIGIN'
    top app/libb.so 'leaf()' -Lapp -lmid '-Wl,-rpath,$ORIGIN'
    check_on glibc 0
}

@test "libraries that only need each other are judged too" {
    exporting app/libone.so one
    library_from app/libtwo.so 'int two(void) { return gone(); }' -std=gnu89 -Lapp -lone '-Wl,-rpath,$ORIGIN'
    exporting app/libone.so one -Lapp -ltwo '-Wl,-rpath,$ORIGIN'
    check_on glibc 1
    assert_line -n 0 --regexp '^warning \(unresolved_symbol\): .*libtwo.so imports gone'
}

@test "an archive with its own classes is not excused by another archive's build" {
    classes one 'class libtop { native void run(); }'
    cp -r one two
    top one/libtop.so 0
    top two/shaded/a/libtop.so 'gone()' -Wl,-z,now
    jars pack one.jar one && jars pack two.jar two
    facts '.findings[] | select(.target).path' one.jar two.jar --target "$ARCH-glibc"
    assert_output 'two.jar!/shaded/a/libtop.so'
}

@test "glibc's unnumbered versions count as the releases that brought them" {
    stand_in libc.so.6 relr@GLIBC_ABI_DT_RELR tls@GLIBC_ABI_GNU2_TLS plt@GLIBC_ABI_DT_X86_64_PLT
    top app/libtop.so 'relr()' -nostdlib stubs/libc.so.6
    check_on glibc2.35 1
    check_on glibc2.36 0
    local call
    for call in tls plt; do
        top app/libtop.so "$call()" -nostdlib stubs/libc.so.6
        check_on glibc2.41 1
        assert_line -n 0 --regexp "needs version GLIBC_ABI_.*, as for $call, which came with glibc 2.43"
        check_on glibc2.43 0
    done
}

@test "a libstdc++ that is newer than usual for the glibc, and GLIBC_PRIVATE, are left open" {
    stand_in libstdc++.so.6 late@GLIBCXX_3.4.29 && stand_in libc.so.6 inner@GLIBC_PRIVATE
    top app/libtop.so 'late()' -nostdlib stubs/libstdc++.so.6
    check_on glibc2.28 0
    assert_line -n 0 --partial 'needs a libstdc++ with GLIBCXX_3.4.29, and such a system may have only GLIBCXX_3.4.25'
    check_on glibc2.34 0
    assert_line --partial 'No faults'
    top app/libtop.so 'inner()' -nostdlib stubs/libc.so.6
    check_on glibc2.34 0
    assert_line --partial 'the notes leave 1 question open'
}

@test "DT_RELR without glibc's version fails as it does with the real glibc, and needs musl 1.2.4" {
    command -v ld.lld >/dev/null || skip "lld is not installed; see scripts/setup"
    library_from app/libtop.so 'int a, *p = &a; int Java_App_run(void) { return puts(""); }' \
        -std=gnu89 -fvisibility=protected -fuse-ld=lld -Wl,--pack-dyn-relocs=relr
    gcc -o host "$FIXTURES/cli/linker_host.c" -ldl
    run ! ./host app/libtop.so now
    check_on glibc 1
    assert_line -n 0 --partial 'has DT_RELR without the version GLIBC_ABI_DT_RELR'
    check_on musl1.2.3 1
    check_on musl1.2.4 0
    check_on musl 0
    assert_line -n 0 --regexp '^note .* crashes before musl 1.2.4'
}

@test "static TLS is added up over a load, and counts for the library whose variable it is" {
    local tls='__attribute__((tls_model("initial-exec")))'
    library_from app/libdep.so '__thread char big[1000];'
    library_from app/libtop.so "extern $tls __thread char big[]; $tls __thread char own[1000];
        int Java_App_run(int i) { return big[i] + own[i]; }" -Lapp -ldep '-Wl,-rpath,$ORIGIN'
    check_on glibc 1
    assert_line -n 0 --regexp '^fails \(static_tls\): .*libdep.so needs 1000 bytes of static thread-local storage'
    assert_line --partial '1 fault in'
}

@test "on musl an executable stack is no fault, and the methods of a glibc build that loads there count" {
    classes app 'class libtop { native void run(); }'
    top app/libtop.so 0 -Wl,-z,execstack
    check_on musl 0
    classes app 'class libtop { native void run(); native void stop(); }'
    check_on musl 1
    assert_line -n 0 --partial 'fails (unbound_method)'
}
