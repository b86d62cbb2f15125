#!/usr/bin/env bats
# Loads by JNA, jffi and the foreign function API: who asks, which rules hold, and how the tries read.
# shellcheck disable=SC2030,SC2031,SC2034 # each test has its own variables, which helpers read
# bats file_tags=jvm
load ../../helpers/foreign

setup_file() { build_steps; }
setup() { set_up_foreign; }

teardown() { [[ -z ${PID:-} ]] || { kill -KILL "$PID" && wait "$PID"; } 2>/dev/null || true; }

# Builds lib/libtop.so, whose dependency is nowhere.
build_broken_library() {
    library_from libgone.so 'int gone;'
    library_from lib/libtop.so 'int get_answer(void) { return 1; }' -L. -lgone
    rm libgone.so
}

# Starts the steps in the background without the shim, and waits until they print "ready".
start_steps() {
    steps_command
    rm -f go out trace.jsonl
    "${STEPS[@]}" "$@" >out 2>&1 3>&- &
    PID=$!
    for _ in {1..1500}; do
        grep -qsx ready out && return
        sleep 0.02
    done
    fail "the steps did not get ready: $(cat out)"
}

@test "the record names the API, and the application's class and loader" {
    for API in "${APIS[@]}"; do
        run_steps open "$LIB" call get_answer
        assert_line 'result 42'
        assert_trace "$LIB" 'select(.event == "load") | [.kind, .api, .class, .loader.id > 0, .result]' \
            "[\"plain\",\"$API\",\"App\",true,\"loaded\"]"
        assert_problems
    done
}

@test "two loaders, each with its own copy of the binding library, can share a library" {
    for API in "${APIS[@]}"; do
        # The JVM gives a JNI library to one loader, so JNA must unpack its own. Debian's jffi cannot.
        [[ $API != jffi ]] || continue
        [[ $API != jna ]] || install -D "$JNI_DIRECTORY"/libjnidispatch*.so "com/sun/jna/linux-${HOSTTYPE/_/-}/libjnidispatch.so"
        [[ $API != jna ]] || "$JAVA_HOME/bin/jar" -J-Xmx128m cf app.jar com
        run_steps open "$LIB" open-in-other-loader "$LIB"
        assert_line 'result 42'
        assert_trace "$LIB" 'select(.event == "load") | "\(.api) \(.result) \(.loader.class | test("Plugin"))"' \
            "$API loaded false" "$API already_loaded true"
    done
}

@test "a deny rule for a class or a loader holds, and is printed once" {
    library_from lib/libloud.so '#include <stdio.h>
        __attribute__((constructor)) static void run(void) { puts("constructor"); fflush(stdout); }'
    for API in "${APIS[@]}"; do
        for rule in '"class": "App"' '"loader": "*AppClassLoader", "dir": "lib"'; do
            write_policy "{\"allow\": [\"/\"], \"deny\": [{$rule}]}"
            run_steps_in_text --quiet open "$WORK/lib/libloud.so"
            refute_line constructor
            assert_said "denied $WORK/lib/libloud.so for App (loader *): rule deny\[0\] *"
        done
        run_steps open "$WORK/lib/libloud.so"
        assert_problems 'denied null libloud.so'
    done
}

@test "an allow rule for a class admits only that class, even once the library is mapped" {
    write_policy '{"allow": ["/usr/lib", {"name": "libffi*"}, {"dir": "lib", "class": "App"}]}'
    for API in "${APIS[@]}"; do
        run_steps open "$LIB" call get_answer open-in-other-class "$LIB"
        assert_line 'result 42'
        # shellcheck disable=SC2016 # a nested class
        assert_equal "$(jniguard_query 'select(.api and .event == "load") | "\(.class) \(.result)"' | uniq)" \
            $'App loaded\nApp$Other denied'
    done
}

@test "a mapped system library needs no rule, but a deny rule for the class holds" {
    for API in "${APIS[@]}"; do
        write_policy '{"allow": [{"name": "libj*"}, {"name": "libffi*"}, {"dir": "/usr/lib", "class": "Nobody"}]}'
        run_steps open-in-other-class libc.so.6
        assert_trace libc.so.6 'select(.api and .result) | .result' already_loaded
        write_policy '{"allow": [{"name": "libj*"}, {"name": "libffi*"}], "deny": [{"class": "App*"}]}'
        run_steps open-in-other-class libc.so.6
        assert_equal "$(jniguard_query 'select(.api and .result) | .result' | head -n 1)" denied
    done
}

@test 'with "scope": "jni", class rules leave these loads alone' {
    write_policy '{"scope": "jni", "allow": ["/"], "deny": [{"class": "App*"}]}'
    for API in "${APIS[@]}"; do
        run_steps open "$LIB" open-in-other-class "$LIB"
        assert_results "$LIB" loaded already_loaded
    done
}

@test "a deny rule for a class matches if the stack cannot be read" {
    write_policy '{"allow": ["/"], "deny": [{"dir": "lib", "class": "Nobody"}]}'
    VM_OPTIONS=(-XX:-StackTraceInThrowable)
    for API in "${APIS[@]}"; do
        run_steps open "$LIB"
        assert_message "$LIB" 'may forbid it' -XX:-StackTraceInThrowable
    done
}

@test "a class that is denied can still use the C library through the JDK's default lookup" {
    use_api ffm
    write_policy '{"allow": ["lib"], "deny": [{"class": "App", "name": "libsyslookup.so"}]}'
    run_steps open "$LIB" probe strlen
    assert_line 'found true'
}

@test "a dlopen that Java makes as a foreign call has no class" {
    use_api jna
    cat >Opener.java <<'JAVA'
public class Opener {
    public static void main(String[] paths) {
        com.sun.jna.Function.getFunction("dl", "dlopen").invokePointer(new Object[] {paths[0], 1});
    }
}
JAVA
    compile_java -cp "$JARS/jna.jar" Opener.java
    jniguard_run "${JAVA[@]}" "-Djna.boot.library.path=$JNI_DIRECTORY" -cp "$JARS/jna.jar:." Opener "$LIB"
    assert_trace "$LIB" 'select(.event == "load") | [.api, .class, .result]' '[null,null,"loaded"]'
}

@test "tries that end in a load show as that load, and pass even --strict" {
    for API in "${APIS[@]}"; do
        [[ $API != ffm ]] || continue # It makes one try for each call.
        run_steps_in_text open answer call get_answer open m
        assert_said "loading $LIB for App *" "loaded $LIB for App *" 'already loaded */libm.so.6 for App *'
        run_steps open answer open m
        assert_equal "$(jniguard_query 'select(.event == "load" and .api) | .request' | uniq | wc -l)" 2
        run -0 "$JNIGUARD" report --check --strict "$JNIGUARD_LAST_TRACE"
    done
}

@test "a second request, which jffi answers from its cache, is no failure" {
    use_api jffi
    run_steps_in_text --quiet open answer open answer open m open m exit 1
    assert_said
    run_steps open answer open answer open m open m exit 1
    assert_problems
    run_steps open answer open libanswer.so.2
    assert_problems 'failed not_found libanswer.so.2'
}

@test "a binding library with a RUNPATH keeps it, and its tries are still one request" {
    use_api jffi
    command -v patchelf >/dev/null || skip "needs patchelf"
    mkdir runpath jffi && cp "$LIB" runpath/libnear.so
    cp "$JNI_DIRECTORY"/libjffi-*.so jffi
    patchelf --set-rpath "$WORK/runpath" jffi/*.so
    VM_OPTIONS=("-Djava.library.path=$WORK/jffi")
    run_steps_in_text --quiet open near call get_answer open answer open absent
    assert_line 'result 42'
    assert_said '* (failed to load libabsent.so for App *'
    run_steps open near open answer open absent
    assert_trace libnear.so 'select(.id) | [.event, .api, .class]' '["load_'{begin,forwarded}'","jffi","App"]' '["load","jffi","App"]'
    assert_problems 'failed not_found libabsent.so'
}

@test "JNA's load from the class path shows no failure" {
    use_api jna
    cp "$LIB" libpacked.so && "$JAVA_HOME/bin/jar" -J-Xmx128m cf app.jar libpacked.so && rm libpacked.so
    run_steps_in_text open packed call get_answer
    assert_said "loading $WORK/jna*.tmp for App *" "loaded $WORK/jna*.tmp for App *"
    run_steps open packed
    assert_problems
}

@test "a missing library is one message under --quiet, and one problem though the program goes on" {
    for API in "${APIS[@]}"; do
        run_steps_in_text --quiet open absent print later
        assert_said 'the program asks for libabsent.so, but it was not found;* (failed to load libabsent.so for App *: not_found;*'
        assert_regex "${lines[0]}" '^jniguard: the program asks'
        run_steps open absent
        assert_success
        assert_problems 'failed not_found libabsent.so'
    done
}

@test "the report counts a request once, however often it tries the file" {
    write_policy '{"allow": ["/"], "deny": [{"class": "App", "dir": "lib"}]}'
    for API in "${APIS[@]}"; do
        run_steps open absent open "$LIB"
        run "$JNIGUARD" report "$JNIGUARD_LAST_TRACE"
        assert_line '    libabsent.so: failed'
        assert_line "    $LIB: denied"
    done
}

@test "the best cause among the tries is the one that is given" {
    build_broken_library
    mv lib/libtop.so lib/libtop.so.1
    for API in "${APIS[@]}"; do
        [[ $API != ffm ]] || continue
        run_steps_in_text open top
        assert_said 'loading */libtop.so.1 *' '* needs libgone.so* (failed to load */libtop.so.1 *: missing_dependency;*'
        run_steps open top
        assert_problems 'failed missing_dependency libtop.so.1'
    done
}

@test "a failed request is not excused by the next one" {
    build_broken_library
    for API in "${APIS[@]}"; do
        run_steps_in_text --quiet open "$WORK/lib/libtop.so" open absent open "$LIB"
        assert_said '* (failed to load */libtop.so *' '* (failed to load libabsent.so *'
        run_steps open "$WORK/lib/libtop.so" open absent open "$LIB"
        assert_problems 'failed missing_dependency libtop.so' 'failed not_found libabsent.so'
    done
}

@test "a failure that jffi does not throw is printed at the next other library, or at exit" {
    use_api jffi
    run_steps_in_text --quiet open-in-other-class one open-in-other-class libone.so open-in-other-class libtwo.so exit 0
    assert_said '* (failed to load libone.so *' '* (failed to load libtwo.so *'
}

@test "--verbose shows every try" {
    use_api jna
    run_steps_in_text --verbose open answer
    assert_line --partial ' (failed to load libanswer.so for App'
}

@test "JNA's own search path is listed, and is the remedy" {
    use_api jna
    mkdir elsewhere && cp "$LIB" elsewhere/libaway.so
    run_steps_in_text --quiet open away
    assert_said "* sought in $WORK/lib and *; fix: install it, or add its directory to -Djna.library.path *"
    run_steps open away
    assert_found "add $WORK/elsewhere to -Djna.library.path"
}

@test "JNA's temporary directory is the remedy if it is mounted noexec" {
    use_api jna
    unshare --mount true 2>/dev/null || skip "needs a mount namespace"
    cp "$LIB" libpacked.so && "$JAVA_HOME/bin/jar" -J-Xmx128m cf app.jar libpacked.so && rm libpacked.so
    mkdir temp
    VM_OPTIONS=("-Djna.tmpdir=$WORK/temp")
    steps_command
    jniguard_run unshare --mount sh -c 'mount -t tmpfs -o noexec none temp && exec "$@"' sh "${STEPS[@]}" open packed
    assert_message 'jna*.tmp' 'mounted noexec' -Djna.tmpdir
    report
    assert_line '1 problem'
}

@test "a Path that leads to no file is recorded, though no dlopen follows" {
    use_api ffm
    run_steps_in_text --quiet open "$WORK/lib/libanswer.so"
    assert_said "* there is only $WORK/lib/libanswer.so.1* (failed to load $WORK/lib/libanswer.so for App *"
    run_steps open "$WORK/lib/libanswer.so"
    assert_trace libanswer.so '[.event, .kind, .api, .class, .cause]' '["load","plain","ffm","App","not_found"]'
    assert_problems 'failed not_found libanswer.so'
}

@test "no message advises renaming or linking a system library" {
    [[ ! -e /usr/lib/$(cc -print-multiarch)/libdl.so ]] || skip "this system has a libdl.so"
    for API in "${APIS[@]}"; do
        [[ $API != jffi ]] || continue # JNR goes straight to the versioned name.
        run_steps open dl
        refute_message rename
        refute_message 'link to'
        assert_message libdl.so "libdl.so.2, whose name differs" 'load that file instead'
    done
}

@test "-Xcheck:jni has no new complaint" {
    build_broken_library
    VM_OPTIONS=(-Xcheck:jni)
    local arguments=(open answer open "$LIB" probe none call get_answers open top open absent open "$WORK/none.so") bare
    for API in "${APIS[@]}"; do
        run_steps "${arguments[@]}"
        bare=$("${STEPS[@]}" "${arguments[@]}" 2>&1)
        assert_equal "$(comm -23 <(grep -v 'locked <' <<<"$output" | sort) <(sort <<<"$bare"))" ''
    done
}

@test "status lists a library with its API and class" {
    for API in "${APIS[@]}"; do
        LD_PRELOAD=$JNIGUARD_SHIM start_steps open "$LIB" print ready await go
        run -0 "$JNIGUARD" status "$PID"
        assert_line --regexp "^    no owner, opened by $API for [^ ]+#[0-9]+ \(App\), file unchanged$"
        assert_equal "$("$JNIGUARD" status "$PID" --format json | jq -c '.libraries[] | select(.kind == "plain") | [.path, .api, .onload]')" \
            "[\"$LIB\",\"$API\",null]"
        touch go && wait "$PID"
    done
}

@test "attach sees a library from before, and the policy that is learned starts the program" {
    library_from deps/libdep.so 'int dep;'
    library_from lib/libtop.so 'int get_answer(void) { return 1; }' -Ldeps -ldep "-Wl,-rpath,$WORK/deps"
    for API in "${APIS[@]}"; do
        rm -f "$POLICY"
        start_steps open "$WORK/lib/libtop.so" print ready await go
        run -0 "$JNIGUARD" attach "$PID" --trace first.jsonl
        run -0 "$JNIGUARD" status "$PID"
        assert_line "  $WORK/lib/libtop.so"
        assert_line '    no owner, opened by unknown code, file unchanged'
        refute_line --partial libdep.so
        # The trace of a second attach must be whole too.
        run -0 "$JNIGUARD" detach "$PID"
        run -0 "$JNIGUARD" attach "$PID" --trace trace.jsonl
        touch go && wait "$PID"
        "$JNIGUARD" learn trace.jsonl >"$POLICY"
        assert_equal "$("$JNIGUARD" learn first.jsonl)" "$(cat "$POLICY")"
        rm first.jsonl
        run_steps open "$WORK/lib/libtop.so" call get_answer open "$LIB"
        assert_line 'result 1'
        assert_problems 'denied null libanswer.so.1.2'
    done
}

@test "after an attach, class rules and diagnoses hold for methods that were bound before" {
    cp "$LIB" lib/libsecond.so
    write_policy '{"allow": ["/"], "deny": [{"class": "App"}]}'
    JNIGUARD_LAST_TRACE=$WORK/trace.jsonl
    for API in "${APIS[@]}"; do
        start_steps open "$LIB" call get_answer print ready await go call get_answers open "$WORK/lib/libsecond.so"
        run -0 "$JNIGUARD" attach "$PID" --policy "$POLICY" --trace trace.jsonl
        touch go && wait "$PID"
        assert_equal "$(jniguard_query 'select(.api) | "\(.api) \(.class) \(.method // .result)"' | uniq)" \
            "$API App get_answers"$'\n'"$API App denied"
    done
}
