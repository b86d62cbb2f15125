#!/usr/bin/env bats
# `jniguard explain` chooses the failure that mattered, and explains search paths, crashes and conflicts.
# shellcheck disable=SC2016,SC2088 # variables and tildes are left unexpanded on purpose
# shellcheck disable=SC2030,SC2031 # each test has its own variables, which helpers read
# bats file_tags=jvm
load ../../helpers/explain

setup() {
    enter_work_directory
    ulimit -c 0
    ON_PATH=("-Djava.library.path=$WORK/lib" -cp classes App)
}

@test "the last failure comes first, or the one that led to it, and the others get a line each" {
    library_from stub.so '' -Wl,-soname,libgone.so
    library_from lib/libfoo.so "$FUNCTION" stub.so
    rm stub.so
    application 'for (String name : arguments) try { System.loadLibrary(name); } catch (Error ignored) {}'
    explain "${ON_PATH[@]}" optional foo foo64
    assert_answer 'libfoo.so needs libgone.so, but it was not found' \
        '  also     the program asks for liboptional.so' '  also     native method App.f'
    refute_output --partial 'asks for libfoo64'
    ((status == 1))
}

@test "different libraries that fail for the same cause each get a line" {
    application 'try { System.loadLibrary("alpha"); } catch (Error ignored) {} System.loadLibrary("omega");'
    explain "${ON_PATH[@]}"
    assert_answer 'asks for libomega.so' '  also     the program asks for libalpha.so'
}

@test "in audit mode, the failure of a load comes before the refusal that was only noted" {
    library_from stub.so '' -Wl,-soname,libgone.so
    library_from lib/libfoo.so "$FUNCTION" stub.so
    rm stub.so
    application 'System.loadLibrary("foo");'
    echo '{"version": 1, "allow": []}' >policy.json
    JNIGUARD_POLICY=$WORK/policy.json JNIGUARD_MODE=audit explain "${ON_PATH[@]}"
    assert_answer 'jniguard: libfoo.so needs libgone.so, but it was not found' '  fix      install it' \
        '  also     in audit mode only, denied'
    run "$JNIGUARD" report trace
    assert_line --regexp '^  fix      if you trust it, add .* to "allow"$'
}

@test "a semicolon in the path of a library does not end the cause" {
    mkdir 'a; b'
    echo text >'a; b/libfoo.so'
    application 'System.load(arguments[0]);'
    explain -cp classes App "$WORK/a; b/libfoo.so"
    assert_answer 'jniguard: libfoo.so is not a shared library: it is a text file'
    explain -cp classes App "$WORK/a; b/libnone.so"
    assert_answer "asks for $WORK/a; b/libnone.so, but "
}

@test "a load that fails inside JNI_OnLoad comes before the failure of JNI_OnLoad" {
    library_from stub.so '' -Wl,-soname,libgone.so
    library_from lib/libinner.so '' stub.so
    library_from lib/libfoo.so 'jint JNI_OnLoad(JavaVM *vm, void *unused) {
        JNIEnv *env;
        (*vm)->GetEnv(vm, (void **)&env, JNI_VERSION_1_6);
        jclass app = (*env)->FindClass(env, "App");
        (*env)->CallStaticVoidMethod(env, app, (*env)->GetStaticMethodID(env, app, "inner", "()V"));
        return JNI_VERSION_1_6;
    }'
    rm stub.so
    application 'System.loadLibrary("foo");' 'static void inner() { System.loadLibrary("inner"); }'
    explain "${ON_PATH[@]}"
    assert_answer 'libinner.so needs libgone.so, but it was not found' '  fix  ' '  also     JNI_OnLoad of'
}

@test "an unbound method is not blamed on the failed load of another project's library" {
    mkdir classes
    echo 'package org.other; public class Codec { public static void start() { try { System.loadLibrary("codec"); } catch (Error e) {} } }' >Codec.java
    echo 'package io.app; public class Main { static native void work(); public static void main(String[] a) { org.other.Codec.start(); work(); } }' >Main.java
    compile_java -d classes Codec.java Main.java
    explain -cp classes io.app.Main
    assert_answer 'io.app.Main.work' '  also     the program asks for libcodec.so'
    refute_line -n 0 --partial libcodec
}

@test "a search path with a wrong separator, a tilde, a variable or quotes is named, with the directory that was meant" {
    library_from home/sdk/libfoo.so "$FUNCTION"
    mkdir app && cd app
    WORK=$PWD
    application 'System.loadLibrary("foo");'
    local sdk=${PWD%/*}/home/sdk
    HOME=${sdk%/*} explain '-Djava.library.path=/none:~/sdk' -cp classes App
    assert_answer 'java.library.path has a "~" that was not expanded' "in full, as $sdk"
    explain "-Djava.library.path=/none;$sdk" -cp classes App
    assert_answer 'a ";" where the separator is ":"' "in full, as $sdk"
    SDK=$sdk explain '-Djava.library.path=${SDK}' -cp classes App
    assert_answer 'a variable that was not expanded' "in full, as $sdk"
    explain '-Djava.library.path=%UNSET%/lib' -cp classes App
    assert_answer 'a variable that was not expanded' 'it names %UNSET%/lib'
    explain "-Djava.library.path=\"$sdk\"" -cp classes App
    assert_answer 'quotes' "in full, as $sdk"
    mkdir 'a;b'
    explain "-Djava.library.path=$PWD/a;b" -cp classes App
    refute_output --partial separator
}

@test "a crash names the signal, library and Java method from a log that -XX:ErrorFile moved, and offers no remedy" {
    library_from lib/libfoo.so 'int Java_App_f(void) { return *(volatile int *)8; }'
    application 'System.loadLibrary("foo");'
    mkdir logs
    JAVA_TOOL_OPTIONS=-XX:ErrorFile=logs/vm-%p.txt explain "${ON_PATH[@]}"
    assert_answer 'the process crashed with SIGSEGV in libfoo.so' 'the Java method is App.f' "the crash log is $WORK/logs/vm-"
    refute_output --regexp '  fix|overflow|end record'
    ((status == 128 + 6))
}

@test "a native stack overflow is recognised, also below a script, and a larger stack cures it" {
    library_from lib/libfoo.so 'static int down(int n) { volatile char pad[1000]; pad[0] = 0; return n ? down(n - 1) + pad[0] : 42; }
        int Java_App_f(void) { return down(4000); }' -O0
    application 'System.loadLibrary("foo");'
    explain -Xss1m "${ON_PATH[@]}"
    assert_answer "native code overflowed the thread's stack" -Xss16m "$WORK/lib/libfoo.so"
    assert_works -Xss16m "${ON_PATH[@]}"
    JAVA=(sh -c '"$@"; exit $?' sh "${JAVA[@]}")
    explain -Xss1m "${ON_PATH[@]}"
    assert_answer "native code overflowed the thread's stack"
}

@test "a death with no log is not called a stack overflow if it has another signal or cause" {
    application 'System.loadLibrary("foo");'
    library_from lib/libfoo.so 'int Java_App_f(void) { abort(); }' -include stdlib.h
    explain "${ON_PATH[@]}"
    assert_answer 'the process crashed with SIGABRT' "the last library that it loaded was $WORK/lib/libfoo.so"
    refute_output --partial '  fix'
    library_from lib/libfoo.so 'int Java_App_f(void) { return *(volatile int *)8; }
        __attribute__((constructor)) static void start(void) { signal(SIGSEGV, SIG_DFL); }' -include signal.h
    explain "${ON_PATH[@]}"
    assert_answer 'handler for SIGSEGV has been replaced' libjsig.so
    refute_output --partial overflow
    library_from lib/libfoo.so 'int absent(void); int Java_App_f(void) { return absent(); }' -Wl,-z,lazy
    explain "${ON_PATH[@]}"
    assert_answer 'libfoo.so will end the process when it calls absent'
    library_from lib/libfoo.so 'int Java_App_f(void) { _exit(5); }' -include unistd.h
    explain "${ON_PATH[@]}"
    assert_output --regexp '^jniguard: the program exited with status 5; .*did not shut down in the normal way$'
    library_from lib/libfoo.so 'int Java_App_f(void) { return raise(SIGKILL); }' -include signal.h
    explain "${ON_PATH[@]}"
    assert_output --regexp '^jniguard: the program was ended by SIGKILL; [^'$'\n'']*$'
}

@test "a dependency that was rewritten while it was mapped is the cause of the crash" {
    library_from lib/libdep.so 'int work(void) { return 42; }' -Wl,-soname,libdep.so
    library_from lib/libfoo.so 'int work(void); int Java_App_f(void) { return work(); }' lib/libdep.so -Wl,-z,now,-rpath,'$ORIGIN'
    application 'System.loadLibrary("foo"); Thread.sleep(50); new FileOutputStream("lib/libdep.so").close();'
    explain "${ON_PATH[@]}"
    assert_answer 'libdep.so was rewritten in place while it was mapped' 'rename it over the old one'
}

# redeploy HOW: explains two loaders of one name that load one library. HOW says what keeps the first alive.
redeploy() {
    explain -Xcheck:jni "-Dhow=$1" "-Dlibrary=$WORK/lib/lib${2:-plain}.so" -cp "$WORK/host" Redeploy
    refute_regex "$PRINTED" 'WARNING(.*)local refs'
}

@test "a conflict names what keeps the old loader alive, with a remedy for each holder" {
    library_from lib/libplain.so 'int nothing;'
    library_from lib/libglobal.so 'jint JNI_OnLoad(JavaVM *vm, void *unused) { JNIEnv *env; (*vm)->GetEnv(vm, (void **)&env, JNI_VERSION_1_6);
        (*env)->NewGlobalRef(env, (*env)->FindClass(env, "Redeploy$Web")); return JNI_VERSION_1_6; }'
    mkdir host web
    compile_java -d host "$FIXTURES/java/Redeploy.java"
    mv host/'Redeploy$Web.class' web
    redeploy weak
    assert_answer 'is garbage that has not been collected yet' 'System.gc()'
    redeploy thread
    assert_answer 'the thread "metrics-flusher" keeps alive' 'stop that thread'
    redeploy field
    assert_answer 'the static field Redeploy.registry keeps alive' 'from that field'
    redeploy soft
    assert_answer 'a soft reference keeps alive'
    redeploy weak global
    assert_answer 'a JNI global reference keeps alive' NewWeakGlobalRef
    run "$JNIGUARD" run -- "${JAVA[@]}" -Dhow=thread "-Dlibrary=$WORK/lib/libplain.so" -cp host Redeploy
    assert_output --partial 'jniguard: conflict:'
    refute_output --partial metrics-flusher
}
