#!/usr/bin/env bats
# Tests the diagnoses of the ART adapter, on the same mock as art.bats.
load ../../helpers/jvm
load ../../fixtures/android/apk
load ../../fixtures/android/art

KEEP='fix: if R8 or ProGuard runs, add the rule: -keep'

# gives_up_after NAME CALL: builds app/libNAME.so, whose JNI_OnLoad makes a call, clears its exception
# and returns JNI_ERR. In the call, TYPE(X) is the class plugin.X.
gives_up_after() {
    build_library "app/lib$1.so" -DRETURNS=JNI_ERR '-DTYPE(name)=(*env)->FindClass(env, "plugin/" #name)' \
        "-DIN_ONLOAD=JNIEnv *env = env_of(vm); (*env)->$2; (*env)->ExceptionClear(env)"
}

# exporting LIBRARY FUNCTION: builds a library with a function that returns the number of JNI_OnLoad's runs.
exporting() { build_library "$1" "-DJava_plugin_Plugin_count=$2"; }

# Hides the name of Plugin's source file, as R8 does.
minify() {
    cp -r "$BATS_FILE_TMPDIR/plugin" minified
    sed -i 's/\x0bPlugin\.java/\x0aSourceFile/' minified/plugin/Plugin.class
    ANDROID=("${ANDROID[@]/#-Dplugin=*/-Dplugin=$WORK/minified/}")
}

unbound_message() { jniguard_query 'select(.cause == "unbound_method") | .message'; }

@test "a JNI_OnLoad that clears a failed FindClass and returns JNI_ERR gets the class named" {
    gives_up_after one 'FindClass(env, "plugin/Absent")'
    gives_up_after newer 'FindClass(env, "android/os/Future")'
    gives_up_after orphan 'FindClass(env, "plugin/Orphan")'
    unchanged library shop one library shop newer library shop orphan
    assert_trace libone.so 'select(.event == "jni_failure") | [.function, .class]' '["FindClass","plugin/Absent"]'
    assert_message libone.so 'returned JNI_ERR (-1), after this failure: FindClass found no class plugin/Absent in loader shop#'
    assert_message libnewer.so 'android/os/Future, which this release of Android lacks'
    assert_message liborphan.so 'caused by java.lang.ClassNotFoundException: plugin.Gone'
    run jniguard_query '.message // empty'
    refute_output --regexp 'JNI_VERSION|-keep'
}

@test "a missing class gets a keep rule if R8 has processed the class that loads the library" {
    gives_up_after one 'FindClass(env, "plugin/Absent")'
    minify
    unchanged library shop one
    assert_message libone.so 'R8 has probably renamed or removed the class' \
        "$KEEP,includedescriptorclasses class plugin.Absent { *; }"
}

@test "a failed lookup or registration names the nearest member" {
    gives_up_after type 'GetFieldID(env, TYPE(Codec), "handles", "[I")'
    gives_up_after static 'GetFieldID(env, TYPE(Codec), "count", "I")'
    gives_up_after name 'GetMethodID(env, TYPE(Codec), "onEvent", "(I)V")'
    gives_up_after new 'GetMethodID(env, TYPE(Codec), "<init>", "()V")'
    gives_up_after table 'RegisterNatives(env, TYPE(Codec), &(JNINativeMethod){"init", "(I)V", env_of}, 1)'
    unchanged library shop type library shop static library shop name library shop new library shop table
    assert_message libtype.so 'GetFieldID found no handles "[I" in plugin.Codec, which has it as "[J"'
    assert_message libstatic.so 'where it is static; fix: look it up with GetStaticFieldID'
    assert_message libname.so 'the closest with that signature is onEvents'
    assert_message libnew.so 'which has it as "(Ljava/lang/String;Z)V", so'
    assert_message libtable.so 'RegisterNatives found no init "(I)V" in plugin.Codec, which has it as "(J)V"'
    run jniguard_query '.message // empty'
    refute_output --partial -keep
}

@test "a member that R8 renamed or removed, or whose signature it changed, gets a keep rule, unless desugaring did it" {
    gives_up_after renamed 'GetMethodID(env, TYPE(Shrunk), "onEvent", "(I)V")'
    gives_up_after removed 'GetFieldID(env, TYPE(Shrunk), "size", "I")'
    gives_up_after changed 'GetMethodID(env, TYPE(Shrunk), "attach", "(Lplugin/Listener;)V")'
    gives_up_after sugar 'GetMethodID(env, TYPE(Codec), "await", "(Ljava/time/Duration;)V")'
    unchanged library shop sugar library shop renamed library shop removed library shop changed
    assert_message libsugar.so '"(Lj$/time/Duration;)V", so desugaring has replaced a class'
    local rule="$KEEP,includedescriptorclasses class plugin.Shrunk { *; }"
    assert_message librenamed.so 'its member b has that signature' "$rule"
    assert_message libremoved.so 'R8 has probably renamed or removed the member' "$rule"
    assert_message libchanged.so 'has it as "(Lplugin/c;)V", so R8 has probably renamed a class' "$rule"
}

@test "an exception from a call into Java is named if JNI_OnLoad clears it and gives up" {
    gives_up_after one 'CallStaticVoidMethod(env, TYPE(Codec), (*env)->GetStaticMethodID(env, TYPE(Codec), "refuse", "()V"))'
    unchanged load shop "$LIB"
    assert_message libone.so 'after this failure: it cleared java.lang.IllegalStateException: licence expired'
}

@test "a library that probes for a class and goes on passes report --check" {
    build_library "$LIB" '-DIN_ONLOAD=JNIEnv *env = env_of(vm); (*env)->FindClass(env, "plugin/Absent"); (*env)->ExceptionClear(env)'
    unchanged load shop "$LIB"
    jniguard_assert_onload libone.so ok
    run -0 "$JNIGUARD" report --check "$JNIGUARD_LAST_TRACE"
}

@test "a library may unprotect ART's function table and hook it" {
    build_library "$LIB" '-DIN_ONLOAD=int mprotect(void *, size_t, int); void **slot = (void **)&(*env_of(vm))->DefineClass; mprotect((void *)((size_t)slot & -getpagesize()), 1, 3); *slot = (void *)abort'
    build_library app/libtwo.so '-DIN_ONLOAD=if ((void *)(*env_of(vm))->DefineClass == (void *)abort) SAY("hooked")'
    unchanged load shop "$LIB" library shop two
    assert_line 'hooked two'
}

@test "a native method with no implementation fails report --check, and names the nearest export" {
    exporting "$LIB" Java_plugin_Plugin_answers
    unchanged call shop link load shop "$LIB" call shop ask
    assert_line 'shop: java.lang.UnsatisfiedLinkError: No implementation found'
    run -1 "$JNIGUARD" report --check "$JNIGUARD_LAST_TRACE"
    assert_output --partial 'native method plugin.Plugin.answer (loader shop#1) is not bound'
    assert_regex "$(unbound_message)" "$LIB has no Java_plugin_Plugin_answer, .* the closest is Java_plugin_Plugin_answers"
}

@test "an unbound method names the library and loader that have it, or something like it" {
    exporting "$LIB" Java_plugin_Plugin_answer
    unchanged call shop link load other "$LIB" call shop ask
    assert_regex "$(unbound_message)" "$LIB exports Java_plugin_Plugin_answer, but belongs to loader other#"
    exporting "$LIB" Java_plugin_Plugin_Answer
    unchanged call shop link load other "$LIB" call shop ask
    assert_regex "$(unbound_message)" "differs in letter case; $LIB belongs to another loader, other#"
}

@test "an unbound method with a short name gets a keep rule only if R8 has processed its class" {
    unchanged call shop link load shop "$LIB" call shop a
    assert_regex "$(unbound_message)" 'has other methods of this class, but no Java_plugin_Plugin_a,'
    minify
    unchanged call shop link load shop "$LIB" call shop a
    assert_regex "$(unbound_message)" "R8 made up; the closest export is .* in $LIB; ${KEEP}classeswithmembernames"
}

@test "a method that is called only to learn whether its library must be loaded is a probe" {
    exporting "$LIB" Java_plugin_Plugin_answer
    unchanged call shop link call shop ask load shop "$LIB" call shop ask
    assert_line 'shop: 1'
    assert_regex "$(unbound_message)" 'this loader has loaded no library'
    run -0 "$JNIGUARD" report --check "$JNIGUARD_LAST_TRACE"
}

@test "a bound method that throws an UnsatisfiedLinkError is not called unbound" {
    sed 's|java/lang/UnsatisfiedLinkError|standin/LinkError|' "$FIXTURES/library.c" >own.c
    FIXTURES=$WORK build_shared "$LIB" own.c -DJava_plugin_Plugin_throwing=Java_plugin_Plugin_answer
    unchanged call shop link load shop "$LIB" call shop ask
    assert_line --partial 'thrown on purpose'
    jniguard_refute_warning
}

@test "a name that loadLibrary cannot find gets the near miss, from a directory or from an APK" {
    local own=x86_64
    [[ $HOSTTYPE == x86_64 ]] || own=arm64-v8a
    with_entries base.apk -0 "lib/$own/libpacked.so" lib/x86/libfar.so
    unchanged library shop dex:libone.so library shop path:libone library shop dex:One \
        library shop dex:libpacked library shop path:Packed library shop dex:libfar library shop dex:Far
    assert_message liblibone.so.so 'pass "one" in place of "libone.so", which is there'
    assert_message liblibone.so 'pass "one" in place of "libone", which is there'
    assert_message libOne.so "there is only $LIB, whose name differs in letter case" 'pass "one" to System.loadLibrary'
    assert_message liblibpacked.so 'pass "packed" in place of "libpacked", which is there'
    assert_message libPacked.so "there is only $WORK/base.apk!/lib/$own/libpacked.so" 'pass "packed" to'
    assert_message liblibfar.so 'the app has libfar.so only for other ABIs: x86; fix: pass "far"'
    assert_message libFar.so 'the app has only libfar.so, and only for other ABIs: x86'
}

@test "a load by name through Method.invoke says that the boot loader searched, in text too" {
    unchanged library shop reflect:one
    assert_trace libone.so 'select(.event == "load") | [.cause, .class, .loader.name]' '["not_found","plugin.Plugin","bootstrap"]'
    run -1 "$JNIGUARD" report --check "$JNIGUARD_LAST_TRACE"
    "$LOGD" logdw log env "LD_PRELOAD=$JNIGUARD_SHIM" "${ANDROID[@]}" library shop reflect:one
    run cat log
    assert_line --regexp ' W jniguard: .*libone.so through reflection or JNI, so Android searches for the boot class loader'
}

@test "a load that JNI_OnLoad asks for through JNI is the boot loader's too" {
    local method='(*env)->GetStaticMethodID(env, type, "loadLibrary0", "(Ljava/lang/ClassLoader;Ljava/lang/String;)V")'
    build_library app/libtwo.so "-DIN_ONLOAD=JNIEnv *env = env_of(vm); jclass type = (*env)->FindClass(env, \"standin/Runtime\"); \
        (*env)->CallStaticVoidMethod(env, type, $method, NULL, (*env)->NewStringUTF(env, \"one\")); (*env)->ExceptionClear(env)"
    unchanged load shop "runtime:$WORK/app/libtwo.so"
    assert_message libone.so 'through reflection or JNI, so Android searches for the boot class loader'
}

@test "a load by path through Method.invoke explains itself, and what then fails" {
    exporting "$LIB" Java_plugin_Plugin_answer
    gives_up_after two 'FindClass(env, "plugin/Codec")'
    unchanged call shop link load shop "reflect:$LIB" call shop ask load shop "reflect:$WORK/app/libtwo.so"
    jniguard_assert_warning reflective_load libone.so
    assert_regex "$(unbound_message)" 'but it was loaded through reflection or JNI, so it belongs to the boot class loader'
    assert_message libtwo.so 'as a load through reflection or JNI searches only the boot class loader'
}

@test "an argument that Runtime itself refuses is recorded, and no other failure is recorded twice" {
    unchanged library shop dex:none library shop path:none load shop runtime:app/libone.so
    assert_equal "$(jniguard_query 'select(.result == "failed" and .kind == "jni") | .requested // (.message | split(" without")[0])')" \
        $'libnone.so\nlibnone.so\nSystem.load refused its argument'
}
