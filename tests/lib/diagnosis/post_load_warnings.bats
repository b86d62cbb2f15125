#!/usr/bin/env bats
# Checks the warnings about loads that succeed, but may crash the process later.
# shellcheck disable=SC2016 # the driver's shell expands $PPID
# bats file_tags=jvm,emulated
load ../../helpers/jvm

setup_file() { build_driver; }

setup() {
    enter_work_directory
    LIB=$WORK/libone.so
    ulimit -c 0
}

# bundling [CC-OPTION]...: loads one pack_version with RTLD_GLOBAL, then $LIB, which has its own.
bundling() {
    library_from libpack.so 'int pack_version(void) { return 13; }' ${THEIRS:+"$THEIRS"}
    build_library libglobal.so -DNO_METHODS "-DIN_ONLOAD=dlopen(\"$WORK/libpack.so\", RTLD_LAZY | ${SCOPE:-RTLD_GLOBAL})"
    library_from "$LIB" 'int pack_version(void) { return 15; }
        int Java_plugin_Plugin_count(void) { return pack_version(); }' "$@"
    run_driver_unchanged load web "$WORK/libglobal.so" load web "$LIB" call web count
}

@test "calls that bind to another library's function cause a warning, lazily or not" {
    for binding in -Wl,-z,lazy -Wl,-z,now -fno-plt; do
        bundling "$binding"
        assert_line 'web: 13'
        jniguard_assert_warning symbol_interposed libone.so
        assert_message libone.so pack_version "the definition in $WORK/libpack.so" -Bsymbolic
    done
    report
    assert_success
    refute_line 'No problems'
}

@test "there is no interposition warning with -Bsymbolic, distinct versions or an RTLD_LOCAL definition" {
    echo 'OURS { *; };' >ours.map
    echo 'THEIRS { *; };' >theirs.map
    bundling -Wl,-Bsymbolic
    assert_line 'web: 15'
    jniguard_refute_warning
    SCOPE=RTLD_LOCAL bundling
    assert_line 'web: 15'
    jniguard_refute_warning
    THEIRS=-Wl,--version-script=theirs.map bundling -Wl,--version-script=ours.map
    assert_line 'web: 15'
    jniguard_refute_warning
}

@test "a library may override a function of its own dependency, but not one of an unrelated library" {
    library_from libdep.so 'int on_error(void) { return 1; } int work(void) { return on_error(); }'
    library_from "$LIB" 'int on_error(void) { return 2; }' "$WORK/libdep.so"
    library_from librival.so 'int on_error(void) { return 3; }'
    library_from libboth.so '' "$WORK/librival.so" "$WORK/libdep.so"
    run_driver load web "$LIB"
    jniguard_refute_warning
    run_driver load web "$WORK/libboth.so"
    assert_message libdep.so "on_error, but its own uses go to the definition in $WORK/librival.so"
}

@test "a second C++ runtime that takes the first one's locale ids causes a warning" {
    skip_if_emulated "there is no C++ compiler for that processor"
    command -v g++ >/dev/null || skip "g++ is not installed"
    local source=$'#include <sstream>\nint f() { std::ostringstream s; s << 1; return s.str().size(); }'
    g++ -shared -fPIC -static-libstdc++ -o libstatic.so -x c++ - <<<"$source"
    g++ -shared -fPIC -o "$LIB" -x c++ - <<<"$source"
    run_driver load web "$WORK/libstatic.so" shell 'grep -c libstdc /proc/$PPID/maps' load web "$LIB"
    if [[ ${lines[1]} == 0 ]]; then
        assert_message 'libstdc++*' "definition in $WORK/libstatic.so" 'two copies of the C++ runtime'
    else
        jniguard_refute_warning
    fi
}

@test "a replaced signal handler causes a grave warning, from a constructor or JNI_OnLoad" {
    for place in CONSTRUCTOR ONLOAD; do
        build_library "$LIB" "-DIN_$place=signal(SIGSEGV, (void *)construct)"
        run_driver load web "$LIB"
        assert_trace libone.so 'select(.event == "warning") | [.cause, .grave]' '["signal_handler_replaced",true]'
        assert_message libone.so "handler for SIGSEGV has been replaced with one in $LIB" libjsig.so
    done
    report
    assert_failure
}

@test "preloading the libjsig that the signal warning names removes the warning" {
    build_library "$LIB" '-DIN_ONLOAD=signal(SIGBUS, SIG_DFL)'
    run_driver load web "$LIB"
    local jsig
    jsig=$(jniguard_query '.message // empty' | grep -oP 'LD_PRELOAD=\K\S+\.so')
    LD_PRELOAD=$jsig run_driver load web "$LIB"
    jniguard_assert_onload libone.so ok
    jniguard_refute_warning
}

@test "a signal handler that is restored, or that the VM does not need, causes no warning" {
    build_library libthief.so '-DIN_CONSTRUCTOR=signal(SIGSEGV, SIG_DFL)'
    build_library "$LIB" "-DIN_ONLOAD=struct sigaction old; sigaction(SIGSEGV, NULL, &old); dlopen(\"$WORK/libthief.so\", RTLD_NOW); sigaction(SIGSEGV, &old, NULL); signal(SIGPIPE, SIG_IGN); signal(SIGUSR1, SIG_IGN)"
    run_driver_unchanged load web "$LIB"
    jniguard_refute_warning
}

@test "a library that keeps the VM's handler may chain to it, so report --check passes" {
    build_library "$LIB" '-DIN_ONLOAD=static struct sigaction old; sigaction(SIGSEGV, &(struct sigaction){.sa_handler = (void *)construct, .sa_flags = SA_SIGINFO}, &old)'
    run_driver load web "$LIB"
    assert_message libone.so 'has kept the old handler'
    report
    assert_success
    refute_line 'No problems'
    build_library "$LIB" '-DIN_ONLOAD=sigaction(SIGSEGV, &(struct sigaction){.sa_handler = (void *)construct, .sa_flags = SA_SIGINFO}, malloc(999))'
    run_driver load web "$LIB"
    assert_trace libone.so 'select(.event == "warning") | [.cause, .grave]' '["signal_handler_replaced",null]'
}

@test "a handler that a native method replaces is noticed when the next method is bound" {
    library_from "$LIB" 'static void mine(int number) {}
        int Java_plugin_Plugin_count(void) { return !signal(SIGSEGV, mine); }
        int Java_plugin_Plugin_lazy(void) { return 0; }' -include signal.h
    run_driver load web "$LIB" call web count call web lazy
    jniguard_assert_warning signal_handler_replaced libone.so
}

@test "refused native access gives the flag, for the class path and for a module" {
    ((JAVA_RELEASE >= 24)) || skip "this JDK does not refuse native access to JNI"
    build_library "$LIB"
    echo 'module my.app {}' >module-info.java
    echo 'package my; public class App { public static void main(String[] a) { System.load(a[0]); } }' >App.java
    compile_java -d classes ./*.java
    local denying=("$JAVA_HOME/bin/java" --illegal-native-access=deny)
    jniguard_run "${denying[@]}" -cp classes my.App "$LIB"
    jniguard_assert_warning native_access
    assert_message '*' my.App --enable-native-access=ALL-UNNAMED
    jniguard_run "${denying[@]}" -p classes -m my.app/my.App "$LIB"
    assert_message '*' --enable-native-access=my.app
    report
    assert_failure
    jniguard_run "${denying[@]}" --enable-native-access=my.app -p classes -m my.app/my.App "$LIB"
    assert_success
    jniguard_refute_warning
}

@test "a file that was rewritten while mapped is reported as the process ends" {
    build_library "$LIB"
    run_driver load web "$LIB" shell 'echo more >>libone.so'
    jniguard_assert_warning file_changed libone.so
    report
    refute_line 'No problems'
}

@test "report finds the VM's crash log from any directory, and ignores the log of another run" {
    library_from "$LIB" 'int Java_plugin_Plugin_count(void) { return *(volatile int *)8; }'
    run_driver load web "$LIB" call web count
    cd /
    report
    assert_failure
    assert_reported 'warning (vm_crashed)' "$LIB"
    assert_output --regexp "SIGSEGV in libone.so.*frame is C +\[libone.so.*log is $WORK/hs_err_pid[0-9]+.log"
    touch -d '1 hour' "$WORK"/hs_err_pid*.log
    report
    refute_output --partial vm_crashed
    assert_line --partial 'no end record'
}

@test "report blames a crash on a rewritten file, or on a failed lookup that a method did not check" {
    library_from "$LIB" 'int Java_plugin_Plugin_lazy(void) { return getpid(); }'
    run_driver load web "$LIB" shell 'sleep 0.05; cp libone.so copy; cp copy libone.so' call web lazy
    report
    assert_line --partial "libone.so was rewritten in place"
    library_from "$LIB" 'int Java_plugin_Plugin_count(JNIEnv *e, jclass c) {
        (*e)->SetStaticIntField(e, c, (*e)->GetStaticFieldID(e, c, "GONE", "I"), 1); return 0; }'
    run_driver load web "$LIB" call web count
    report
    assert_line --regexp 'the thread got NoSuchFieldError for .*GONE'
    # JDK 8 logs "method resolution failed" whenever it links a lambda, which is harmless.
    sed -i -E "s/(NoSuchFieldError'[^:]*: )[^>]*GONE[^>]*/\1method resolution failed/" hs_err_pid*.log
    report
    assert_line --partial 'the process crashed'
    refute_output --partial 'just after'
}

@test "a lookup that the VM itself failed is not blamed for a crash" {
    library_from "$LIB" 'int Java_Crash_work(JNIEnv *e) { return (*e)->GetStringLength(e, 0); }'
    echo 'public class Crash { static native int work(); public static void main(String[] a) {
        System.load(a[0]); Runnable lambda = () -> {}; work(); } }' >Crash.java
    compile_java Crash.java
    jniguard_run "${JAVA[@]}" -cp . Crash "$LIB"
    report
    assert_reported 'warning (vm_crashed)' "$LIB"
    refute_output --partial 'just after'
}

@test "an instruction that the processor lacks is named" {
    [[ $TARGET_ARCH == x86_64 ]] || skip "the instruction is x86-64's"
    # No processor accepts an EVEX prefix with a reserved opcode map.
    library_from "$LIB" '__attribute__((constructor)) static void f(void) { __asm__(".byte 0x62, 0xf0, 0, 0, 0, 0"); }'
    run_driver load web "$LIB"
    report
    assert_line --regexp 'crashed with SIGILL in the linker or this library.s constructors, on an AVX-512'
}

@test "report says when a load that died was the second copy of the same build" {
    build_library "$LIB" '-DIN_CONSTRUCTOR=if (getenv("ONCE")) _exit(1); setenv("ONCE", "1", 1)' -Wl,--build-id
    cp "$LIB" libcopy.so
    run_driver load web "$LIB" load batch "$WORK/libcopy.so"
    report
    assert_line --partial 'another copy of the same build had been loaded before'
}
