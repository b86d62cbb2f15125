#!/usr/bin/env bats
# For a missing symbol or version, the message names the dependency in use and the closest match.
# shellcheck disable=SC2016 # $ORIGIN is for the linker to expand
# bats file_tags=jvm,emulated
load ../../helpers/jvm

setup_file() { build_driver; }

setup() {
    enter_work_directory
    LIB=$WORK/lib/libone.so
    NEARBY=('-Wl,-z,now' '-Wl,-rpath,$ORIGIN')
}

# defining|calling OUTPUT SYMBOL [CC-OPTION]...: builds a library that defines, or calls, SYMBOL.
defining() { library_from "$1" "int f(void) __asm__(\"$2\"); int f(void) { return 0; }" "-Wl,-soname,${1##*/}" "${@:3}"; }
calling() { library_from "$1" "int f(void) __asm__(\"$2\"); int use(void) { return f(); }" "${NEARBY[@]}" "${@:3}"; }

# has_instead WANTED DEFINED TEXT...: if the dependency only defines DEFINED, the message has each TEXT.
has_instead() {
    defining lib/libdep.so "$2"
    calling "$LIB" "$1" lib/libdep.so
    run_driver load web "$LIB"
    jniguard_assert_failed libone.so undefined_symbol
    assert_message libone.so "which $WORK/lib/libdep.so has only" "${@:3}"
}

@test "an older copy that was loaded first is named, with the library that needed it and the better copy" {
    defining old/libdep.so.5 base
    calling old/libfirst.so base old/libdep.so.5
    defining lib/libdep.so.5 added
    calling "$LIB" added lib/libdep.so.5
    run_driver_unchanged load web "$WORK/old/libfirst.so" load web "$LIB"
    assert_message libone.so "is $WORK/old/libdep.so.5" "as a dependency of $WORK/old/libfirst.so, for plugin.Plugin" \
        "the copy $WORK/lib/libdep.so.5 has it, but the linker did not choose that copy"
}

@test "a copy from LD_LIBRARY_PATH that lacks a version is named, and the remedy works" {
    echo 'V_1 { *; };' >old.map
    echo 'V_2 { *; };' >new.map
    defining old/libdep.so.5 work -Wl,--version-script=old.map
    defining lib/libdep.so.5 work -Wl,--version-script=new.map
    calling "$LIB" work lib/libdep.so.5 -Wl,--enable-new-dtags
    export LD_LIBRARY_PATH=$WORK/old
    run_driver load web "$LIB"
    jniguard_assert_failed libone.so missing_version
    assert_message libone.so "$WORK/old/libdep.so.5 is V_1 (found for libone.so through LD_LIBRARY_PATH)" \
        "LD_PRELOAD=$WORK/lib/libdep.so.5"
    jniguard_run "LD_PRELOAD=$JNIGUARD_SHIM:$WORK/lib/libdep.so.5" "${DRIVER[@]}" load web "$LIB"
    assert_output 'web: ok'
}

@test "a missing version is reported even if the dependency's file has been deleted" {
    echo 'V_1 { *; };' >old.map
    echo 'V_2 { *; };' >new.map
    defining new/libdep.so work -Wl,--version-script=new.map
    defining old/libdep.so work -Wl,--version-script=old.map
    calling "$LIB" work new/libdep.so
    run_driver load web "$WORK/old/libdep.so" shell 'rm -r old new' load web "$LIB"
    jniguard_assert_failed libone.so missing_version
    assert_message libone.so "needs version V_2, which $WORK/old/libdep.so lacks"
}

@test "a symbol in a library loaded with RTLD_LOCAL is recognised, for eager and lazy binding" {
    defining far/libhost.so shared
    calling "$LIB" shared
    calling lib/liblazy.so shared -Wl,-z,lazy
    run_driver load web "$WORK/far/libhost.so" shell 'rm -r far' load web "$LIB" load web "$WORK/lib/liblazy.so"
    assert_message libone.so "$WORK/far/libhost.so defines, but not for other libraries" RTLD_LOCAL
    jniguard_assert_warning unresolved_symbol liblazy.so
    assert_message liblazy.so "LD_PRELOAD=$WORK/far/libhost.so"
}

@test "the two ABIs of std::string are told apart, in an argument and in a result" {
    local new=NSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEEE
    has_instead _ZN2ns4loadERKSs "_ZN2ns4loadERK$new" '(in C++, ns::load)' 'for the C++11 std::string ABI' 'built for the old'
    has_instead _ZNK3Foo4nameB5cxx11Ev _ZNK3Foo4nameEv 'for the old std::string ABI' 'built for the C++11'
}

@test "a definition with other parameters, or with C instead of C++ linkage or the reverse, is named" {
    has_instead _ZN3FooC1Ei _ZN3FooC1El 'with other parameters, as _ZN3FooC1El'
    has_instead _Z4worki work 'with C linkage' 'extern "C" where C++ calls it'
    has_instead work _Z4worki 'with C++ linkage' 'extern "C" where C++ defines it'
}

@test "a symbol that the dependency hides is named" {
    defining lib/libdep.so work -fvisibility=hidden
    calling "$LIB" work lib/libdep.so
    run_driver load web "$LIB"
    assert_message libone.so 'libdep.so has only as a hidden or static symbol'
}

@test "a nearby library that has the symbol is named, or else the dependencies are listed" {
    defining lib/libdep.so other
    calling "$LIB" work_of_nobody lib/libdep.so
    run_driver load web "$LIB"
    assert_message libone.so "it gets its dependencies from $WORK/lib/libdep.so"
    defining lib/libforgotten.so work_of_nobody
    run_driver load web "$LIB"
    assert_message libone.so "$WORK/lib/libforgotten.so defines it, but libone.so is not linked against that library"
}

@test "static TLS names the library that needs it, in any language, and the remedies work" {
    library_from lib/libengine.so '__thread char pad[8192]; int engine(void) { return ++pad[7]; }' -ftls-model=initial-exec
    calling "$LIB" engine -Llib -lengine
    run_driver_unchanged load web "$LIB"
    jniguard_assert_failed libone.so static_tls
    assert_message libone.so "$WORK/lib/libengine.so needs 8192 bytes" "LD_PRELOAD=$WORK/lib/libengine.so" \
        glibc.rtld.optional_static_tls=12288
    GLIBC_TUNABLES=glibc.rtld.optional_static_tls=12288 run_driver load web "$LIB"
    assert_output 'web: ok'

    mkdir locales
    localedef -i de_DE -f UTF-8 locales/de_DE.UTF-8 || skip "the package locales is not installed"
    LOCPATH=$WORK/locales LC_ALL=de_DE.UTF-8 run_driver load web "$LIB"
    [[ $output != *'static TLS block'* ]] || skip "the package libc-l10n is not installed"
    jniguard_assert_failed libone.so static_tls
    assert_message libone.so "$WORK/lib/libengine.so needs 8192 bytes"
}
