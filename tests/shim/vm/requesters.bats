#!/usr/bin/env bats
# Tests that class and loader rules hold however System.load is called, in any state of the VM.
# bats file_tags=jvm,emulated
load ../../helpers/jvm

WAYS=(reflection handle reference lambda)

setup_file() {
    build_driver
    mkdir -p "$CLASSES/indirect"
    compile_java -d "$CLASSES/indirect" "$FIXTURES/java/Indirect.java"
}

setup() {
    enter_work_directory
    LIB=$WORK/lib/libone.so
    build_library "$LIB"
}

# indirect WAY...
indirect() {
    local way
    for way; do cp "$LIB" "lib/lib$way.so"; done
    jniguard_run --policy "$POLICY" "${JAVA[@]}" -Xmx16m -cp "$CLASSES/indirect" Indirect "${PREFIX:-$WORK/lib/lib}" "$@"
}

@test "the class is the one in the source, by reflection, method handle, method reference or lambda" {
    write_policy '{"allow": [{"dir": "lib", "class": "Indirect"}]}'
    indirect "${WAYS[@]}"
    assert_trace "$WORK/*" 'select(.event == "load") | "\(.class) \(.result)"' 'Indirect loaded'{,,,}
    write_policy '{"allow": ["lib"], "deny": [{"class": "Indirect"}]}'
    indirect "${WAYS[@]}"
    assert_results "$WORK/*" denied{,,,}
}

@test "the class is also the one in the source when the VM does not find the file" {
    write_policy '{"allow": []}'
    PREFIX=$WORK/absent indirect "${WAYS[@]}"
    assert_trace "$WORK/*" '"\(.class) \(.cause) \(.loader.id)"' 'Indirect not_found 1'{,,,}
}

@test "a deny rule on the class or the loader holds at the end of the stack and with a full heap" {
    local rule
    for rule in '"class": "Indirect"' '"loader": "*AppClassLoader"'; do
        write_policy "{\"allow\": [\"lib\"], \"deny\": [{\"dir\": \"lib\", $rule}]}"
        # Use two JVMs, since a stack overflow can leave one of the JDK's own classes broken.
        indirect stack
        assert_output 'stack: failed'
        indirect heap
        assert_output 'heap: failed'
        jniguard_assert_denied libheap.so
    done
}

@test "a requester that cannot be read matches a deny rule and no allow rule, and loads if no rule asks for it" {
    build_shared "$WORK/tools/libbreak_string_reads.so" break_string_reads.c
    local steps=(load first "$WORK/tools/libbreak_string_reads.so" load web "$LIB") rule
    write_policy '{"allow": ["."]}'
    run_driver_unchanged --policy "$POLICY" "${steps[@]}"
    assert_trace libone.so 'select(.event == "load") | [.result, .class, .loader]' '["loaded",null,null]'
    for rule in class loader; do
        write_policy "{\"allow\": [\".\"], \"deny\": [{\"dir\": \"lib\", \"$rule\": \"other\"}]}"
        run_driver --policy "$POLICY" "${steps[@]}"
        assert_line --regexp '^web: .*rule deny\[0\] .* who asks could not be read'
        write_policy "{\"allow\": [\"tools\", {\"dir\": \"lib\", \"$rule\": \"*\"}]}"
        run_driver --policy "$POLICY" "${steps[@]}"
        assert_results libone.so denied
    done
}

@test "a VM that tries a failed dlopen again does not escape scope jni" {
    build_shared "$WORK/retrying_dlopen.so" retrying_dlopen.c
    write_policy '{"allow": [], "scope": "jni"}'
    driver_command
    jniguard_run --policy "$POLICY" "LD_PRELOAD=$WORK/retrying_dlopen.so:$JNIGUARD_SHIM" "${DRIVER[@]}" load web "$LIB"
    assert_output --regexp '^web: java.lang.UnsatisfiedLinkError: .*jniguard: denied'
    assert_results "$LIB" denied denied
}

@test "the name of a link that the VM resolves itself is recorded, so jniguard_refute_loaded fails for it" {
    mkdir links && ln -s "$LIB" links/libalias.so
    run_driver "-Djava.library.path=$WORK/links" library web alias
    assert_trace libone.so '.aliases[]?' libalias.so
    run -1 jniguard_refute_loaded libalias.so
}

@test "an empty policy keeps a VM with the agent from starting" {
    driver_command "-agentpath:$JNIGUARD_SHIM=policy="
    run -1 "${DRIVER[@]}" say hello
    assert_output --partial 'the option policy is empty'
    driver_command "-agentpath:$JNIGUARD_SHIM"
    JNIGUARD_POLICY='' run -1 "${DRIVER[@]}" say hello
    assert_output --partial 'JNIGUARD_POLICY is empty'
}
