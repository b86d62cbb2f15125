#!/usr/bin/env bats
# Tests how `jniguard check` compares an Android app's classes with its libraries.
load ../../helpers/common
load ../../fixtures/android/app

setup() { needs_android_tools; }

# registering CLASS ENTRY...: prints a JNI_OnLoad with a table for RegisterNatives. An entry is "name(I)V".
registering() {
    local entry
    echo 'void code(void) {} static const struct { const char *name, *descriptor; void *code; } table[] = {'
    for entry in "${@:2}"; do echo "{\"${entry%%(*}\", \"(${entry#*(}\", code},"; done
    echo "}; void JNI_OnLoad(void (*use)(const char *, const void *)) { use(\"$1\", table); }"
}

# naming STRING...: prints a JNI_OnLoad that uses these strings.
naming() { printf 'void JNI_OnLoad(void (*use)(const char *)) { %s }' "$(printf 'use("%s"); ' "$@")"; }

@test "a native method in any DEX file needs a function, in an APK or a bundle" {
    library "$LIB/libtask.so" "$(defining Java_com_example_Task_begin Java_com_example_Task_end__J_3Ljava_lang_String_2)"
    class com/example/Main
    DEX=classes2.dex class com/example/Task 'native begin()V' 'native end(J[Ljava/lang/String;)I'
    apk && passes
    assert_line 'native methods: 2 bound'
    DEX=classes2.dex class com/example/Task 'native begin()V' 'native end(I)I' 'native label()V'
    apk && bundle
    fails '\(unbound_method\): native method com.example.Task.label\(\)V is not bound on arm64-v8a'
    fails '\(unbound_method\): native method com.example.Task.end\(I\)I .* only another overload' app.aab
}

@test "a JNI_OnLoad excuses a missing function only if the library has the method's name, or hides its class" {
    class com/example/Task 'native begin()V' 'native label()V' "$(loading task)"
    library "$LIB/libtask.so" "$(defining JNI_OnLoad Java_com_example_Task_begin)" && apk
    fails '\(unbound_method\): native method com.example.Task.label'
    library "$LIB/libtask.so" "$(naming 'stringsOfRustlabel()VhaveNoNul '; defining Java_com_example_Task_begin)" && apk
    notes '\(cannot_tell\): .* may register it'
    library "$LIB/libtask.so" "$(defining JNI_OnLoad)" && apk
    notes '\(cannot_tell\): .* may register them'
}

@test "a class or method that R8 renamed is a fault, with the keep rule" {
    local rule='fix: .*: -keepclasseswithmembernames,includedescriptorclasses class \* \{ native <methods>; \}$'
    library "$LIB/libtask.so" "$(defining JNI_OnLoad Java_com_example_Task_begin Java_org_other_Gone_one Java_org_other_Gone_two)"
    class com/example/Task 'native a()V' && apk
    fails "\(unbound_method\): .*com.example.Task.a\(\)V .* renamed; libtask.so has Java_com_example_Task_begin.*$rule"
    rm -r classes.dex.smali && class k0/b 'native begin()V' && apk
    fails "\(unbound_method\): .*k0.b.begin\(\)V .* for a method of com.example.Task .*$rule"
    class k0/b 'native a()V' && apk
    fails "\(unbound_method\): .*k0.b.a\(\)V .* for a method of com.example.Task .*$rule"
}

@test "short names are no fault if the library has them too" {
    class a/b/c 'native a()V' 'native b()V'
    library "$LIB/libsdk.so" "$(registering a/b/c 'a()V'; defining Java_a_b_c_b Java_org_other_Gone_one Java_org_other_Gone_two)"
    apk && passes
}

@test "a function whose method R8 removed is only a note" {
    library "$LIB/libtask.so" "$(defining Java_com_example_Task_begin Java_com_example_Task_unused)"
    class com/example/Task 'native begin()V' && apk
    notes '\(missing_method\): .* methods of com.example.Task .* class com.example.Task \{ native <methods>; \}$'
}

@test "a table for RegisterNatives is read on every ABI and with every kind of relocation" {
    class com/example/Voice 'native expand(I)I'
    local packing
    for ABI in arm64-v8a armeabi-v7a x86_64 x86; do
        for packing in none android relr; do
            library "tree/lib/$ABI/libvoice-$packing.so" "$(registering com/example/Voice 'squeeze(I)I' 'expand(I)I')" \
                -Wl,-Bsymbolic,--pack-dyn-relocs=$packing
        done
        library "tree/lib/$ABI/libvoice.so" "$(registering com/example/Voice 'squeeze(I)I' '!expand(I)I' | sed 's/"!expand", "/"expand", "!/')"
    done
    MIN=30 apk
    fails '\(missing_method\): .* lists squeeze\(I\)I for RegisterNatives, .* class com.example.Voice \{ native <methods>; \}$'
    assert_line --regexp '^  likewise 15 more in '
    run -0 "$JNIGUARD" check --ignore com.example.Voice.squeeze app.apk
    class com/example/Voice 'native expand(I)I' 'native squeeze(I)I'
    MIN=30 apk && passes
    assert_line 'native methods: 2 bound'
}

@test "a table fails if R8 renamed its class, or R8 or desugaring the class of a parameter" {
    library "$LIB/libvoice.so" "$(registering com/example/Voice 'open(Lcom/example/Config;)V')"
    class com/example/Voice 'native open(La/b;)V' && apk
    fails '\(missing_method\): .*; com.example.Voice has open\(La/b;\)V; .*includedescriptorclasses'
    class com/example/Voice "native open(Lj\$/util/Optional;)V" && apk
    fails '\(missing_method\): .* core library desugaring'
    rm -r classes.dex.smali && class a/a 'native open(Lcom/example/Config;)V' && apk
    fails '\(missing_method\): .* lists open.* class \* \{ native <methods>; \}$'
}

@test "a table for a class that is gone is a fault only if the app loads the library" {
    library "$LIB/libvoice.so" "$(registering com/example/Voice 'expand(I)I')"
    class com/example/Main && apk
    notes '\(missing_method\): .* lists expand'
    class com/example/Main "$(loading voice)" && apk
    fails '\(missing_method\): .* lists expand'
}

@test "in an AAR, a stale entry is a fault only if it is sure to be for one of the AAR's classes" {
    echo 'package com.example; class Voice { native void first(); native void last(); }' >Voice.java
    compile_java -d classes Voice.java && (cd classes && zip -qr ../classes.jar .)
    library "$LIB/libvoice.so" "$(registering com/example/Voice 'first()V' 'last()V' 'other()V')" && aar
    notes '\(missing_method\): .* lists other' lib.aar
    library "$LIB/libvoice.so" "$(registering com/example/Voice 'first()V' 'other()V' 'last()V')" && aar
    fails '\(missing_method\): .* lists other' lib.aar
}

@test "a table for GetMethodID is only a note, since its methods may be Android's" {
    class com/example/Main "$(loading x)"
    library "$LIB/libx.so" 'void *id; void JNI_OnLoad(void) {}
        const void *table[] = {"size", "()I", &id, "clear", "()V", 0, "isEmpty", "()Z", "java/util/List"};' -Wl,--no-rosegment
    apk
    notes '\(missing_method\): .* looks up 3 members that the DEX lacks.* \{ \*\*\* size\(\.\.\.\); '
    refute_output --partial RegisterNatives
}

@test "classes among a library's strings are notes, with keep rules" {
    library "$LIB/libx.so" "$(naming java/lang/String android/os/Build com/example/Kept com/example/Peer kotlin/Pair \
        '(I[Lcom/example/Event;)V' text/html src/core/File.cpp)"
    class com/example/Kept
    class com/example/Peer '.field public a:J' && apk
    notes '\(missing_class\): .* names 2 classes that the DEX lacks.* class (kotlin.Pair|com.example.Event|, ){3} \{ \*; \}$'
    notes '\(missing_class\): .* names 1 class whose members seem to be renamed.* class com.example.Peer \{ \*; \}$'
    assert_line --regexp '^0 faults .* 2 questions open$'
}

@test "a member that the code looks up and the DEX lacks is a note, at any optimisation and with Rust's strings" {
    local level source='void JNI_OnLoad(void (*get)(void *, void *, ...), void *class) {
        get(0, class, "kept", "()V"); get(0, class, "gone", "(Z)V"); get(0, class, "peer", "J");
        static const char name[5] = "rusty", type[4] = "(I)I"; get(0, class, name, 5, type, 4);
        get(0, class, "format", "value"); }'
    class com/example/Main '.method public abstract kept()V' '.end method'
    for level in -O0 -O2 -Os; do
        library "$LIB/libx.so" "$source" "$level" && apk
        notes '\(missing_method\): .* class \* \{ \*\*\* gone\(\.\.\.\); \*\*\* peer; \*\*\* rusty\(\.\.\.\); \}$'
    done
}

@test "the classes of a damaged DEX file are not reported as removed" {
    library "$LIB/libvoice.so" "$(registering com/example/Voice 'expand(I)I')"
    class com/example/Main "$(loading voice)"
    echo damaged >tree/classes2.dex && apk
    fails '\(damaged\)'
    assert_line --regexp '^1 fault in '
}
