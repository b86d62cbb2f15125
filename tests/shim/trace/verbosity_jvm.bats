#!/usr/bin/env bats
# Probes, repeats and children of a real JVM.
# bats file_tags=jvm
load ../../helpers/jvm

setup_file() { build_driver; }
setup() { enter_work_directory; }

REGISTERS='static jint seven(JNIEnv *env, jclass type) { return 7; }
jint JNI_OnLoad(JavaVM *vm, void *reserved) {
    JNIEnv *env; (*vm)->GetEnv(vm, (void **)&env, JNI_VERSION_1_6);
    JNINativeMethod method = {METHOD, "()I", seven};
    (*env)->RegisterNatives(env, (*env)->FindClass(env, "plugin/Plugin"), &method, 1);
    return JNI_VERSION_1_6;
}'

@test "a method that is called before its library loads is a probe, whether exported, overloaded or registered" {
    build_library libexports.so
    library_from liboverloads.so 'int Java_plugin_Plugin_count__(void) { return 7; }'
    library_from libregisters.so "$REGISTERS" '-DMETHOD="count"'
    for name in exports overloads registers; do
        run_driver_unchanged call web count load web "$WORK/lib$name.so" call web count
        report
        assert_success
        assert_line '  called plugin.Plugin.count (unbound_method)'
    done
}

@test "an unbound method is a problem if the later library lacks it, fails, or belongs to another loader" {
    library_from libother.so "$REGISTERS" '-DMETHOD="lazy"'
    build_library libangry.so -DRETURNS=-1
    build_library libgood.so
    run_driver call web count load web "$WORK/libother.so" load web "$WORK/libangry.so" load batch "$WORK/libgood.so"
    run -1 "$JNIGUARD" report --check --ignore libangry.so "$JNIGUARD_LAST_TRACE"
    assert_reported 'warning (unbound_method)'
    run -0 "$JNIGUARD" report --check --ignore libangry.so --ignore 'plugin.*' "$JNIGUARD_LAST_TRACE"
}

@test "retries of every kind are counted as repeats, with exact totals" {
    build_library lib/libgood.so
    build_library other/libbad.so
    write_policy '{"processes": "jvm", "allow": ["lib"]}'
    local steps=()
    for _ in {1..600}; do
        steps+=(load web "$WORK/other/libbad.so" library web absent call web lazy load web "$WORK/lib/libgood.so"
            load batch "$WORK/lib/libgood.so")
    done
    # -Xint keeps the JIT compiler from looking up the unbound method an extra time.
    run_driver --policy "$POLICY" -Xint load web "$WORK/lib/libgood.so" "${steps[@]}"
    assert [ "$(wc -l <"$JNIGUARD_LAST_TRACE")" -lt 800 ]
    run "$JNIGUARD" report --format json "$JNIGUARD_LAST_TRACE"
    assert_equal "$(jq -c '[.problems[] | .count]' <<<"$output")" '[600,600,600,600]'
}

@test "a learned policy leaves wrappers and other children alone, and binds a child JVM elsewhere" {
    build_library lib/libgood.so
    build_library other/libbad.so
    run_driver load web "$WORK/lib/libgood.so"
    "$JNIGUARD" learn "$JNIGUARD_LAST_TRACE" >policy.json
    echo 'class Parent { public static void main(String[] words) throws Exception {
        System.exit(new ProcessBuilder(words).directory(new java.io.File("/")).inheritIO().start().waitFor()); } }' >Parent.java
    compile_java Parent.java
    local parent=(env "LD_PRELOAD=$JNIGUARD_SHIM" JNIGUARD_POLICY=policy.json JNIGUARD_QUIET=1
        perl -MPOSIX -e 'exec @ARGV' "${JAVA[@]}" -cp "$WORK" Parent)
    run -0 "${parent[@]}" python3 -c 'import ctypes; print("imported")'
    assert_output imported
    run -0 "${parent[@]}" "${DRIVER[@]}" load web "$WORK/lib/libgood.so" load web "$WORK/other/libbad.so"
    assert_line 'web: ok'
    assert_output --partial "denied $WORK/other/libbad.so"
}

@test "a link that the JVM resolves itself is learned as the link" {
    build_library releases/v1/libgood.so
    build_library releases/v2/libgood.so -DRETURNS=JNI_VERSION_1_4
    ln -s releases/v1 current
    run_driver "-Djava.library.path=$WORK/current" library web good
    "$JNIGUARD" learn "$JNIGUARD_LAST_TRACE" >"$POLICY"
    ln -sfn releases/v2 current
    run_driver --policy "$POLICY" "-Djava.library.path=$WORK/current" library web good
    assert_line 'web: ok'
}

@test "a failed load on HotSpot's VM thread counts as a probe if a later load succeeds" {
    mkdir a && printf '%0200d' 0 >a/libfoo.so
    build_library b/libfoo.so
    run_driver "-Djava.library.path=$WORK/a" library web foo load web "$WORK/b/libfoo.so"
    report
    assert_success
    assert_line "  tried $WORK/a/libfoo.so (not_elf)"
}

@test "registering a method of the same name in another class does not excuse an unbound method" {
    echo 'public class Two { static class A { static native int count(); } static class B { static native int count(); }
        public static void main(String[] words) {
            try { A.count(); } catch (UnsatisfiedLinkError expected) { System.load(words[0]); } } }' >Two.java
    compile_java Two.java
    local source=${REGISTERS/'(*env)->FindClass(env, "plugin/Plugin")'/'(*env)->NewGlobalRef(env, (*env)->FindClass(env, CLASS))'}
    for case in A:0 B:1; do
        library_from libtwo.so "$source" '-DMETHOD="count"' "-DCLASS=\"Two\$${case%:*}\""
        jniguard_run "${JAVA[@]}" -Xcheck:jni Two "$WORK/libtwo.so"
        refute_output --partial 'FATAL'
        report
        assert_equal "$status" "${case#*:}"
    done
}

@test "a rule for a link's name is explained, with the trace off too" {
    build_library lib/libgood.so.1 && ln -s libgood.so.1 lib/libgood.so
    write_policy '{"processes": "jvm", "allow": [{"dir": "lib", "name": "libgood.so"}]}'
    driver_command "-Djava.library.path=$WORK/lib"
    run "$JNIGUARD" run --policy "$POLICY" --trace off -- "${DRIVER[@]}" library web good
    assert_output --partial 'matches the link libgood.so'
}
