#!/usr/bin/env bats
# Tests the diagnosis of failures inside JNI_OnLoad, and that monitoring its JNI calls changes nothing.
# shellcheck disable=SC2016 # Java's nested classes
# bats file_tags=jvm,emulated,quick
load ../../helpers/jvm

setup_file() {
    [[ $TARGET_ARCH == @(x86_64|aarch64) ]] || skip "JNI calls are monitored only on x86-64 and AArch64"
    compile_java -d "$BATS_FILE_TMPDIR" "$FIXTURES/java/Watched.java"
}

setup() {
    enter_work_directory
    LIB=$WORK/libone.so
    # The periodic check of signal handlers by -Xcheck:jni races with a library's exit.
    WATCHED=("${JAVA[@]}" -Xcheck:jni -XX:+AllowUserSignalHandlers -cp "$BATS_FILE_TMPDIR" Watched)
    ulimit -c 0
}

teardown() {
    [[ -z ${PID:-} ]] || { kill -KILL "$PID" && wait "$PID"; } 2>/dev/null || true
    rm -f "/tmp/.java_pid${PID:-none}"
}

# onload STATEMENTS [CC-OPTION]...: runs STATEMENTS in JNI_OnLoad, then the steps in $THEN.
onload() {
    build_shared "$LIB" onload_jni_calls.c "-DIN_ONLOAD=$1" "${@:2}"
    # shellcheck disable=SC2086 # a list of words
    jniguard_run "${WATCHED[@]}" "$LIB" ${THEN:-}
}

# Calls onload, and asserts that the output and status are the same without the shim.
onload_unchanged() {
    local bare bare_status=0
    onload "$@"
    # shellcheck disable=SC2086 # a list of words
    bare=$("${WATCHED[@]}" "$LIB" ${THEN:-} 2>&1) || bare_status=$?
    assert_equal "$(without_addresses <<<"$output")" "$(without_addresses <<<"$bare")"
    assert_equal "$status" "$bare_status"
}

without_addresses() { sed -E 's/0x[0-9a-f]+//g'; }

assert_failures() {
    assert_trace libone.so 'select(.event == "jni_failure") | [.function, .class, .name, .signature] | map(values) | join(" ")' "$@"
}

assert_verdict() {
    run jniguard_query 'select(.event == "onload" or .event == "exit") | .message // empty'
    for text; do assert_output --partial "$text"; done
}

@test "a class that is not found is recorded, and explains the failure" {
    onload_unchanged 'if (!JNI(FindClass, "app/Helper")) return JNI_ERR'
    assert_failures 'FindClass app/Helper'
    assert_trace libone.so 'select(.event == "jni_failure") | .exception' 'java.lang.NoClassDefFoundError: app/Helper'
    assert_verdict 'FindClass found no class app/Helper in loader'
    refute_message clear
}

@test "a name with dots, a class of the JDK and a failed initialiser are told apart" {
    onload_unchanged 'JNI(FindClass, "app.Helper")'
    assert_verdict 'write slashes'
    onload_unchanged 'JNI(FindClass, "java/none/Date")'
    assert_verdict 'which this Java runtime lacks'
    onload_unchanged 'JNI(FindClass, "Watched$Broken")'
    assert_verdict 'FindClass for Watched$Broken threw java.lang.ExceptionInInitializerError, caused by java.lang.NumberFormatException'
}

@test "the message for a missing method or field says what the class has instead" {
    onload_unchanged 'JNI(GetStaticFieldID, watched, "handle", "I")'
    assert_failures 'GetStaticFieldID Watched handle I'
    assert_verdict "in Watched (from $BATS_FILE_TMPDIR/), which has it as \"J\""
    onload_unchanged 'JNI(GetMethodID, watched, "quit", "()V")'
    assert_verdict 'where it is static; fix: look it up with GetStaticMethodID'
    onload_unchanged 'JNI(GetStaticMethodID, watched, "gone", "()V"); JNI(ExceptionClear); return JNI_ERR'
    assert_verdict 'returned JNI_ERR (-1), after this failure: GetStaticMethodID found no gone "()V"' 'nothing of that name'
}

@test "RegisterNatives names the entry that did not fit, and the signature that the class has" {
    onload_unchanged 'if (register_with(env, "work", "(J)I")) return JNI_ERR'
    assert_failures 'RegisterNatives Watched work (J)I'
    assert_verdict 'which has it as "(I)I"'
    onload_unchanged 'if (register_with(env, "quit", "()V")) return JNI_ERR'
    assert_verdict 'where it is not native'
}

@test "a registration whose failure was cleared explains the unbound method" {
    THEN=after onload_unchanged 'register_with(env, "work", "(J)I"); JNI(ExceptionClear)'
    jniguard_assert_onload libone.so ok
    assert_message '*' 'Watched.after' 'failed to register it: RegisterNatives found no work "(J)I"'
}

@test "a library that registers only the class's other methods is reported as another version" {
    THEN=after onload_unchanged 'JNI(RegisterNatives, watched, &(JNINativeMethod){"work", "(I)I", getpid}, 1)'
    assert_message '*' "JNI_OnLoad of $LIB registered other methods of this class" 'of different versions'
}

@test "a probe for an optional class is no problem, and text does not show it" {
    onload_unchanged 'JNI(FindClass, "app/Optional"); JNI(ExceptionClear); register_with(env, "work", "(I)I")'
    assert_failures 'FindClass app/Optional'
    report
    assert_success
    assert_line 'No problems'
    run "$JNIGUARD" run -- "${WATCHED[@]}" "$LIB"
    refute_output --partial Optional
}

@test "a probe is not blamed for a later exception" {
    onload_unchanged 'JNI(FindClass, "app/Optional"); JNI(ExceptionClear); register_with(env, "work", "(I)I"); JNI(ThrowNew, JNI(FindClass, "java/lang/Error"), "no licence")'
    assert_verdict 'java.lang.Error: no licence'
    refute_output --partial Optional
}

@test "a failed dlopen inside JNI_OnLoad explains the JNI_ERR" {
    onload_unchanged 'if (!dlopen("libbackend.so.7", RTLD_NOW)) return JNI_ERR'
    assert_verdict 'after this failure: the program asks for libbackend.so.7, but it was not found'
}

@test "if no lookup failed before JNI_ERR, the message says so and guesses no cause" {
    onload_unchanged 'return JNI_ERR'
    assert_verdict 'though none of its lookups had failed'
}

@test "a crash after a failed lookup is explained, in text and by report" {
    for statements in 'jclass c = JNI(FindClass, "app/Helper"); JNI(ExceptionClear); JNI(AllocObject, c)' \
        'assert(JNI(FindClass, "app/Helper"))'; do
        onload "$statements"
        assert_failure
        report
        assert_failure
        assert_output --regexp 'JNI_OnLoad.* FindClass found no class app/Helper'
        run "$JNIGUARD" run -- "${WATCHED[@]}" "$LIB"
        assert_line --regexp '^jniguard: .*FindClass found no class app/Helper'
    done
}

@test "FatalError is recorded as an exit, with its text and the failure before it" {
    onload_unchanged 'if (register_with(env, "work", "(J)I")) { JNI(ExceptionClear); JNI(FatalError, "no natives"); }'
    assert_verdict 'FatalError("no natives")' 'which has it as "(I)I"'
    report
    assert_line --partial 'ends the process with FatalError'
}

@test "exit is recorded from JNI_OnLoad, a constructor and Java, and not from a forked child" {
    onload_unchanged 'exit(3)'
    assert_verdict "JNI_OnLoad of $LIB ends the process by calling exit"
    onload_unchanged 'call(env, "quit")'
    assert_verdict 'is still running, inside CallStaticVoidMethod(quit)'
    onload_unchanged 'if (!fork()) exit(0); wait(NULL)'
    assert_trace libone.so 'select(.event == "exit")'
    build_library libplugin.so '-DIN_CONSTRUCTOR=exit(0)'
    THEN=after onload_unchanged '' "-DAFTER=dlopen(\"$WORK/libplugin.so\", RTLD_NOW); (void)env"
    assert_verdict "a constructor of $WORK/libplugin.so"
    report
    assert_failure
    assert_reported 'load never returned' "$WORK/libplugin.so"
}

@test "status names the JNI call in which a load hangs, and so does the exit record" {
    build_shared "$LIB" onload_jni_calls.c '-DIN_ONLOAD=call(env, "pause")'
    export JNIGUARD_LAST_TRACE=$WORK/trace.jsonl
    "$JNIGUARD" run --trace trace.jsonl -- "${WATCHED[@]}" "$LIB" >out 2>&1 3>&- &
    PID=$!
    for _ in {1..3000}; do grep -qx paused out && break || sleep 0.02; done
    run -0 "$JNIGUARD" status "$PID"
    assert_line --partial 'JNI_OnLoad running in CallStaticVoidMethod(pause)'
    kill -TERM "$PID"
    wait "$PID" || true
    assert_verdict 'inside CallStaticVoidMethod(pause)'
}

@test "variadic calls keep their arguments and results, and -Xcheck:jni its warnings" {
    onload_unchanged 'printf("%.1f\n", JNI(CallStaticDoubleMethod, watched, JNI(GetStaticMethodID, watched, "sum", "(IDJFIIIJDDDDDDDDI)D"), 1, 2.0, 4L, 8.0f, 16, 32, 64, 128L, 256.0, 512.0, 1024.0, 2048.0, 4096.0, 8192.0, 16384.0, 32768.0, 65536)); fflush(stdout); JNI(FindClass, "Watched")'
    assert_line 131071.0
    assert_output --partial 'without checking exceptions when required to from CallStaticDoubleMethod'
}

@test "the VM's own failed lookups inside a JNI call are not blamed on the library" {
    onload_unchanged 'call(env, "probe"); JNI(ExceptionCheck)'
    assert_line probed
    assert_failures
}

@test "a JNI function table that the library keeps follows an agent's later change" {
    THEN=after onload_unchanged 'kept = *env' '-DAFTER=kept->GetVersion(env); hook_by_jvmti(); kept->GetVersion(env)'
    assert_line 'after: 1'
}

@test "a hook that JNI_OnLoad installs works, by JVMTI or in place, and later loads do too" {
    build_library libtwo.so
    for hook in 'hook_by_jvmti()' 'hook_in_place(env)'; do
        THEN="$WORK/libtwo.so after" onload_unchanged "$hook; JNI(GetVersion); printf(\"%d\\n\", hooked_calls); fflush(stdout)" \
            '-DAFTER=hooked_calls = 0; JNI(GetVersion)'
        assert_line 1
        assert_line 'after: 1'
    done
}
