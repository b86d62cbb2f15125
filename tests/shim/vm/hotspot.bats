#!/usr/bin/env bats
# Tests requesters, owners, JNI_OnLoad and the policy on a real JVM.
# bats file_tags=jvm,emulated,quick
load ../../helpers/jvm

setup_file() { build_driver; }

setup() {
    enter_work_directory
    LIB=$WORK/lib/libone.so
    build_library "$LIB"
    write_policy '{"allow": ["lib"]}'
}

needs_named_loaders() { ((JAVA_RELEASE >= 9)) || skip "class loaders have names from JDK 9"; }

@test "a load is recorded with its class, its loader and what JNI_OnLoad did" {
    needs_named_loaders
    run_driver_unchanged --policy "$POLICY" load web "$LIB" call web count
    assert_line 'web: 1'
    assert_trace libone.so 'select(.event == "load") | [.kind, .class, .loader.name, .loader.class, .result]' \
        '["jni","plugin.Plugin","web","java.net.URLClassLoader","loaded"]'
    assert_trace libone.so 'select(.event == "onload") | [.result, .returned, .provider, .duration_ns > 0]' \
        "[\"ok\",65542,\"$LIB\",true]"
    jniguard_refute_warning
}

@test "the JDK's own libraries belong to the boot loader and need no rule" {
    skip_if_emulated "the JRE under qemu-user has no jar"
    write_policy '{"allow": []}'
    jniguard_run --policy "$POLICY" "$JAVA_HOME/bin/jar" cf out.jar policy.json
    assert_success
    jniguard_refute_warning
    assert_trace libjvm.so 'select(.event == "load") | [.kind, .rule]' '["plain","builtin vm"]'
    assert_equal "$(jniguard_query 'select(.event == "load" and .kind == "jni" and .path) | .loader.id' | sort -u)" 0
}

@test "a strict policy does not start java unless it allows the JDK" {
    write_policy '{"allow": [], "strict": true}'
    run_driver --policy "$POLICY" shell true
    assert_failure
    assert_output --partial 'jniguard: denied'
    write_policy "{\"allow\": [\"$JRE\", \"${EMULATED:-}/usr/lib\", \"/lib\", \"/lib64\"], \"strict\": true}"
    run_driver --policy "$POLICY" shell true
    assert_success
}

@test "a denial is an UnsatisfiedLinkError with our text, and no constructor runs" {
    build_library "$WORK/other/libbad.so"
    run_driver --policy "$POLICY" load web "$WORK/other/libbad.so"
    assert_output --regexp "^web: java.lang.UnsatisfiedLinkError: .*jniguard: denied $WORK/other/libbad.so for plugin.Plugin \(loader .*\): no rule in $POLICY allows it; fix: if you trust it, add \{\"file\": \"$WORK/other/libbad.so\"\} to \"allow\"$"
}

@test "the application needs a rule to load from the system's directories" {
    local system
    system=$(realpath "$(target_cc -print-file-name=libm.so.6)")
    run_driver --policy "$POLICY" load web "$system"
    jniguard_assert_denied "$system"
}

@test "class and loader rules see the real requester" {
    needs_named_loaders
    write_policy '{"allow": [{"dir": "lib", "class": "plugin.*", "loader": "web"}]}'
    run_driver --policy "$POLICY" load batch "$LIB" load web "$LIB"
    assert_results libone.so denied loaded
    write_policy '{"allow": [{"dir": "lib", "class": "org.*"}]}'
    run_driver --policy "$POLICY" load web "$LIB"
    assert_results libone.so denied
}

@test "two loaders of one name have different ids, and each keeps its own" {
    cp "$LIB" lib/libtwo.so
    cp "$LIB" lib/libthree.so
    run_driver load web/1 "$LIB" load web/2 "$WORK/lib/libtwo.so" load web/1 "$WORK/lib/libthree.so"
    assert_trace "$WORK/*" 'select(.result == "loaded") | .loader.id' 1 2 1
}

@test "a hard link cannot carry a library into a second class loader" {
    ln "$LIB" lib/libhard.so
    run_driver load web "$LIB" load batch "$WORK/lib/libhard.so" call web count
    assert_line --regexp '^batch: java.lang.UnsatisfiedLinkError: .*jniguard: conflict: '
    assert_line 'web: 1'
    jniguard_assert_conflict libhard.so
}

@test "a bind mount cannot carry a library into a second class loader" {
    unshare -rm true || skip "this machine does not allow a private mount namespace"
    mkdir mirror
    driver_command
    jniguard_run unshare -rm sh -c 'mount --bind lib mirror && exec "$@"' sh \
        "${DRIVER[@]}" load web "$LIB" load batch "$WORK/mirror/libone.so"
    jniguard_assert_conflict "$WORK/mirror/libone.so"
    assert_line_count 1 'onload one'
}

@test "in audit mode a hard link gets through, as it does without the shim" {
    ln "$LIB" lib/libhard.so
    run_driver_unchanged --audit load web "$LIB" load batch "$WORK/lib/libhard.so" call web count
    assert_line 'web: 2'
    jniguard_assert_conflict libhard.so
}

@test "a copy can go to a second class loader" {
    cp "$LIB" lib/libcopy.so
    run_driver_unchanged load web "$LIB" load batch "$WORK/lib/libcopy.so" call batch count
    assert_line 'batch: 1'
    assert_results "$WORK/*" loaded loaded
}

@test "one loader's repeats run JNI_OnLoad and JNI_OnUnload once" {
    ln "$LIB" lib/libhard.so
    run_driver load web "$LIB" load web "$LIB" load web "$WORK/lib/libhard.so" collect web
    assert_results "$WORK/*" loaded already_loaded already_loaded
    assert_line_count 3 'web: ok'
    assert_line_count 1 'onload one'
    assert_line_count 1 'onunload one'
}

@test "each repeated load through a symbolic link is recorded, though the VM calls no dlopen" {
    ln -s lib door && ln -s libone.so lib/liblink.so
    run_driver load web "$LIB" load web "$WORK/door/libone.so" load web "$WORK/lib/liblink.so" load web "$WORK/door/libone.so"
    assert_trace libone.so 'select(.result == "already_loaded") | .requested' \
        "$WORK/door/libone.so" "$WORK/lib/liblink.so" "$WORK/door/libone.so"
}

@test "once a loader is collected a new one may load the library" {
    run_driver_unchanged load web "$LIB" collect web load batch "$LIB"
    assert_line 'web: collected'
    assert_trace libone.so 'select(.event == "load" or .event == "unload") | [.event, .loader.id]' \
        '["load",1]' '["unload",1]' '["load",2]'
}

@test "a thousand cycles of create, load and collect retain no loader" {
    local cycles=1000
    # Under qemu, a thousand garbage collections come close to the time limit.
    [[ -z ${EMULATED:-} ]] || cycles=200
    run_driver --policy "$POLICY" -Xmx64m cycles "$cycles" "$LIB"
    assert_line 'retained: 0'
    assert_line_count "$cycles" 'onload one'
    assert_equal "$(jniguard_query "about(\"libone.so\") | select(.result == \"loaded\") | .loader.id" | sort -u | wc -l)" "$cycles"
}

@test "a loader that was refused is not kept alive" {
    build_library "$WORK/other/libbad.so"
    run_driver --policy "$POLICY" load owner "$LIB" load web "$WORK/other/libbad.so" load web "$LIB" \
        library web absent call web count collect web
    assert_line 'web: collected'
}

@test "a load from inside JNI_OnLoad has its own loader and its own records" {
    build_library "$WORK/lib/libouter.so" "-DIN_ONLOAD=java_load(vm, \"$LIB\")"
    run_driver_unchanged load web "$WORK/lib/libouter.so"
    assert_trace "$WORK/*" 'select(.result) | [(.path | split("/") | last), .result, .loader.id]' \
        '["libouter.so","loaded",1]' '["libone.so","loaded",2]' \
        '["libone.so","ok",null]' '["libouter.so","ok",null]'
}

@test "many threads load at once, each under its own loader" {
    for i in {0..23}; do cp "$LIB" "lib/libcopy$i.so"; done
    run_driver --policy "$POLICY" race 24 "$WORK/lib/libcopy"
    assert_equal "$(jniguard_query "about(\"libcopy*\") | select(.result == \"loaded\") | .loader.id" | sort -u | wc -l)" 24
    assert_equal "$(jniguard_query "about(\"libcopy*\") | select(.result == \"ok\") | .id" | sort -u | wc -l)" 24
}

@test "of many loaders that race over hard links, one wins" {
    for i in {0..11}; do ln "$LIB" "lib/liblink$i.so"; done
    run_driver race 12 "$WORK/lib/liblink"
    assert_line_count 1 'onload one'
    assert_equal "$(grep -c 'jniguard: conflict' <<<"$output")" 11
}

@test "a library with an executable stack is attributed to its loader, policed and explained" {
    build_library "$LIB" -Wl,-z,execstack
    write_policy '{"allow": [{"dir": "lib", "class": "plugin.Plugin"}], "scope": "jni"}'
    run_driver --policy "$POLICY" load web "$LIB"
    assert_trace libone.so 'select(.event == "load") | [.kind, .class, .loader.id]' '["jni","plugin.Plugin",1]'
    jniguard_assert_warning executable_stack libone.so
    assert_message libone.so 'noexecstack'

    write_policy '{"allow": [], "scope": "jni"}'
    run_driver --policy "$POLICY" load web "$LIB"
    assert_line --regexp '^web: java.lang.UnsatisfiedLinkError: .*jniguard: denied'
}

@test "after a crash in a constructor the trace already names the library" {
    build_library "$LIB" '-DIN_CONSTRUCTOR=raise(SIGKILL)'
    run_driver load web "$LIB"
    assert_failure 137
    assert_equal "$(jniguard_query '[.event, .path]' | tail -n 1)" "[\"load_begin\",\"$LIB\"]"
}

@test "during a hang in JNI_OnLoad the trace already names the library" {
    build_library "$LIB" '-DIN_ONLOAD=alarm(1); for (;;) pause()'
    run_driver load web "$LIB"
    assert_failure 142
    assert_equal "$(jniguard_query '[.event, .path]' | tail -n 1)" "[\"onload_begin\",\"$LIB\"]"
}

@test "the shim causes no -Xcheck:jni warning, whichever way a load fails" {
    build_library lib/libthrows.so '-DIN_ONLOAD=throw_new(env_of(vm), "java/lang/Error", "no")'
    build_library lib/libzero.so -DRETURNS=0
    run_driver_unchanged -Xcheck:jni load web "$LIB" load web "$LIB" load batch "$LIB" library web absent \
        load web relative call batch count load web "$WORK/lib/libthrows.so" \
        load web "$WORK/lib/libzero.so" call web throwing collect web
    jniguard_assert_conflict libone.so
    jniguard_assert_warning unbound_method
}

@test "identity hashes are what they are without the shim" {
    cat >Hash.java <<'JAVA'
public class Hash {
    public static void main(String[] arguments) {
        System.load(arguments[0]);
        System.out.println(new Object().hashCode());
    }
}
JAVA
    compile_java Hash.java
    jniguard_run "${JAVA[@]}" -cp . Hash "$LIB"
    assert_output "$("${JAVA[@]}" -cp . Hash "$LIB")"
    assert_trace libone.so 'select(.event == "load") | .class' Hash
}

@test "by default a JVM that loads nothing of its own says nothing" {
    driver_command
    run env "LD_PRELOAD=$JNIGUARD_SHIM" "${DRIVER[@]}" shell 'echo hello'
    assert_output hello
    run env "LD_PRELOAD=$JNIGUARD_SHIM" JNIGUARD_VERBOSE=1 "${DRIVER[@]}" shell true
    assert_line --regexp '^jniguard: loaded .*/libjvm.so in [0-9]+\.[0-9]{3} ms$'
}

@test "the foreign function API is policed, as a plain load" {
    ((JAVA_RELEASE >= 22)) || skip "the foreign function API is final from JDK 22"
    cat >Foreign.java <<'JAVA'
import java.lang.foreign.*;
public class Foreign {
    public static void main(String[] names) {
        for (String name : names)
            try (Arena arena = Arena.ofConfined()) {
                System.out.println(SymbolLookup.libraryLookup(name, arena).find("library_name").isPresent());
            } catch (IllegalArgumentException refused) {
                System.out.println("refused");
            }
    }
}
JAVA
    compile_java Foreign.java
    build_library "$WORK/other/libbad.so"
    jniguard_run --policy "$POLICY" "${JAVA[@]}" -cp . Foreign "$LIB" "$WORK/other/libbad.so" libresolv.so.2
    assert_output $'constructor one\ntrue\nrefused\nrefused'
    assert_trace libone.so '[.event, .kind, .api]' '["load_begin","plain","ffm"]' '["load","plain","ffm"]'
    jniguard_assert_denied 'libresolv*'
}

@test "the incubating foreign function API gives plain loads" {
    ((JAVA_RELEASE == 17)) || skip "jdk.incubator.foreign has this form in JDK 17 alone"
    cat >Foreign.java <<'JAVA'
public class Foreign {
    public static void main(String[] names) {
        System.out.println(jdk.incubator.foreign.CLinker.systemLookup().lookup("puts").isPresent());
    }
}
JAVA
    compile_java --add-modules jdk.incubator.foreign Foreign.java 2>/dev/null
    jniguard_run --policy "$POLICY" "${JAVA[@]}" --add-modules jdk.incubator.foreign \
        --enable-native-access=ALL-UNNAMED -cp . Foreign
    assert_line true
    assert_trace libsyslookup.so '[.event, .kind, .result]' '["load_begin","plain",null]' '["load","plain","loaded"]'
}

@test "another interposer in front of the shim does not stop java from starting" {
    build_shared "$WORK/dlopen_interposer.so" dlopen_interposer.c
    driver_command
    jniguard_run --policy "$POLICY" "LD_PRELOAD=$WORK/dlopen_interposer.so:$JNIGUARD_SHIM" "${DRIVER[@]}" load web "$LIB"
    assert_line 'web: ok'
    assert_trace libone.so 'select(.event == "load") | .class' plugin.Plugin
}

@test "the example policy for an application allows its lib directory, except lib/experimental" {
    build_library "$WORK/lib/experimental/libnew.so"
    driver_command
    jniguard_run --policy "$ROOT/policy/examples/application.json" "APP_HOME=$WORK" "${DRIVER[@]}" \
        load web "$LIB" load web "$WORK/lib/experimental/libnew.so"
    assert_results "$WORK/*" loaded denied
}
