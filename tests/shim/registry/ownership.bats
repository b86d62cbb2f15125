#!/usr/bin/env bats
# The one-class-loader rule in every state of a library, driven through jniguard.h.
# bats file_tags=portable,quick
load ../../helpers/shim

setup_file() { build_host; }

setup() {
    enter_work_directory
    LIB=$WORK/libone.so
}

# Prints the id of the first load of libone.so. The id may be above 1, since libc makes loads too.
first_id() { jniguard_query 'about("libone.so") | .id' | head -n 1; }

@test "a first load registers the library and runs JNI_OnLoad once" {
    build_library "$LIB"
    jniguard_run "$HOST" load web "$LIB"
    assert_output $'constructor one\nonload one\nweb: ok'
    id=$(first_id)
    assert_trace libone.so '[.event, .id, .kind, .loader.name, .result] | map(values) | join(" ")' \
        "load_begin $id jni web" "load $id jni web loaded" "onload_begin $id" "onload $id ok"
}

@test "a repeat by the same loader succeeds without a second JNI_OnLoad" {
    build_library "$LIB"
    jniguard_run "$HOST" load web "$LIB" load web ./libone.so
    assert_line_count 2 'web: ok'
    assert_line_count 1 'onload one'
    assert_results libone.so loaded already_loaded
}

@test "a second loader gets a conflict that names the owner" {
    build_library "$LIB"
    jniguard_run "$HOST" load web "$LIB" load batch "$LIB"
    assert_line --regexp "^batch: jniguard: conflict: $LIB is owned by web#1, so batch#2 cannot load"
    assert_line_count 1 'onload one'
    assert_trace libone.so 'select(.result == "conflict") | [.owner.name, .loader.name]' \
        '["web","batch"]'
}

@test "two loaders with the same name still conflict" {
    build_library "$LIB"
    jniguard_run "$HOST" load web/1 "$LIB" load web/2 "$LIB"
    assert_trace libone.so 'select(.event == "load") | [.result, .loader.name, .loader.id]' \
        '["loaded","web",1]' '["conflict","web",2]'
}

@test "a library without JNI_OnLoad still has an owner" {
    build_library "$LIB" -DNO_ONLOAD
    jniguard_run "$HOST" load web "$LIB" load web "$LIB" load batch "$LIB"
    assert_results libone.so loaded already_loaded conflict
    assert_trace libone.so 'select(.event == "onload") | [.result, .returned]' '["absent",null]'
}

@test "a hard link or a symbolic link cannot carry a library into a second loader" {
    build_library "$LIB"
    ln "$LIB" libhard.so
    ln -s "$LIB" libsoft.so
    jniguard_run "$HOST" load web "$LIB" load batch "$WORK/libhard.so" load batch "$WORK/libsoft.so"
    assert_results 'lib*.so' loaded conflict conflict
    assert_message libhard.so "the same file as $LIB"
    assert_line_count 1 'onload one'
}

@test "a second loader may load a copy of a library" {
    build_library "$LIB"
    cp "$LIB" libcopy.so
    jniguard_run "$HOST" load web "$LIB" load batch "$WORK/libcopy.so"
    jniguard_assert_loaded libcopy.so batch
    assert_line_count 2 'onload one'
}

@test "inside JNI_OnLoad the same loader succeeds at once and another conflicts" {
    build_library "$LIB" "-DIN_ONLOAD=host_steps(\"load web $LIB load batch $LIB\")"
    jniguard_run "$HOST" load web "$LIB"
    assert_results libone.so loaded already_loaded conflict
    assert_line_count 1 'onload one'
    assert_line_count 2 'web: ok'
}

@test "while JNI_OnLoad runs on another thread the same loader waits and another conflicts" {
    build_library "$LIB" '-DIN_ONLOAD=host_steps("post 1 await 2 sleep 200 say finished")'
    jniguard_run "$HOST" thread "load web $LIB" await 1 load batch "$LIB" post 2 \
        load web "$LIB" say waited join
    assert_output --regexp 'batch: jniguard: conflict.*say: finished.*say: waited'
    assert_line_count 1 'onload one'
    assert_trace libone.so '.result // empty' loaded conflict ok already_loaded
}

@test "a thread that waited for a failing JNI_OnLoad fails too" {
    build_library "$LIB" -DRETURNS=JNI_ERR '-DIN_ONLOAD=host_steps("post 1 sleep 200")'
    jniguard_run "$HOST" thread "load web $LIB" await 1 load web "$LIB" join
    jniguard_assert_failed libone.so onload_failed_before
    assert_line_count 1 'onload one'
}

@test "a failed JNI_OnLoad blocks further loads until the host closes the handle" {
    build_library "$LIB" -DRETURNS=JNI_ERR
    jniguard_run "$HOST" load web "$LIB" load web "$LIB" load batch "$LIB" close 1 load batch "$LIB"
    assert_results libone.so loaded failed conflict loaded
    jniguard_assert_failed libone.so onload_failed_before
    assert_line --regexp '^web: jniguard: JNI_OnLoad of .* failed earlier'
}

@test "of many racing loaders exactly one wins" {
    build_library "$LIB"
    local steps=()
    for i in {1..16}; do steps+=(thread "await 1 load racer/$i $LIB"); done
    jniguard_run "$HOST" "${steps[@]}" post 1 join
    assert_line_count 1 'onload one'
    assert_equal "$(jniguard_query 'select(.event == "load") | .result' | sort | uniq -c | xargs)" \
        '15 conflict 1 loaded'
}

@test "racing threads of one loader all succeed, and JNI_OnLoad runs once" {
    build_library "$LIB"
    local steps=()
    for i in {1..16}; do steps+=(thread "await 1 load web $LIB"); done
    jniguard_run "$HOST" "${steps[@]}" post 1 join
    assert_line_count 1 'onload one'
    assert_line_count 16 'web: ok'
}

@test "two JNI_OnLoad functions that load each other do not deadlock" {
    build_library "$LIB" "-DIN_ONLOAD=host_steps(\"post 1 await 2 load web $WORK/libtwo.so\")"
    build_library "$WORK/libtwo.so" "-DIN_ONLOAD=host_steps(\"post 2 await 1 load web $LIB\")"
    jniguard_run "$HOST" thread "load web $LIB" load web "$WORK/libtwo.so" join
    assert_success
    assert_line_count 4 'web: ok'
}

@test "ownership ends with the last dlclose, and JNI_OnUnload runs once" {
    build_library "$LIB"
    jniguard_run "$HOST" load web "$LIB" load web "$LIB" unload 1 load batch "$LIB" unload 2 \
        load batch "$LIB"
    assert_results libone.so loaded already_loaded conflict loaded
    assert_line_count 1 'onunload one'
    assert_trace libone.so 'select(.event == "unload") | [.id, .loader.name]' "[$(first_id),\"web\"]"
}

@test "closing a plain handle does not end the owner's entry" {
    build_library "$LIB"
    jniguard_run "$HOST" open "$LIB" load web "$LIB" open "$LIB" close 1 close 3 load batch "$LIB"
    assert_results libone.so loaded loaded already_loaded conflict
}

@test "a plain handle does not keep the entry once the owner has unloaded" {
    build_library "$LIB"
    jniguard_run "$HOST" load web "$LIB" open "$LIB" unload 1 load batch "$LIB"
    jniguard_assert_loaded libone.so batch
}

@test "a library that fails to open is not registered" {
    echo 'not a library' >"$LIB"
    build_library "$WORK/libgood.so"
    jniguard_run "$HOST" load web "$LIB" load batch "$LIB" rename libgood.so "$LIB" load batch "$LIB"
    assert_results libone.so failed failed loaded
}

@test "only the next dlopen belongs to the loader, and calls nest" {
    for name in one two three; do build_library "$WORK/lib$name.so"; done
    jniguard_run "$HOST" begin outer begin inner open "$LIB" open "$WORK/libtwo.so" end \
        open "$WORK/libthree.so" end end
    assert_trace 'lib*.so' 'select(.event == "load") | [.kind, .loader.name]' \
        '["jni","inner"]' '["plain",null]' '["jni","outer"]'
}

@test "JNI_OnLoad is recorded when the host calls it after jniguard_end_load" {
    build_library "$LIB"
    jniguard_run "$HOST" begin web open "$LIB" end onload load web "$LIB"
    jniguard_assert_onload libone.so ok
    assert_line_count 1 'onload one'
}

@test "on an unknown VM JNI_OnLoad is recorded and the loader is unknown" {
    build_library "$LIB" -DRETURNS=7
    jniguard_run "$HOST" open "$LIB" onload
    assert_trace libone.so 'select(.result) | [.event, .id, .result, .loader, .returned]' \
        "[\"load\",$(first_id),\"loaded\",null,null]" "[\"onload\",$(first_id),\"bad_version\",null,7]"
}

@test "JNI_OnLoad is recorded for more libraries than there are wrappers" {
    build_library "$LIB"
    local steps=() copies=()
    for i in {1..1100}; do
        copies+=("libcopy$i.so")
        steps+=(load web "./libcopy$i.so")
    done
    printf '%s\n' "${copies[@]}" | xargs -n 200 sh -c 'tee "$@" <libone.so >/dev/null' sh
    jniguard_run "$HOST" "${steps[@]}"
    assert_equal "$(jniguard_query 'select(.result == "ok") | .provider' | sort -u | wc -l)" 1100
}

@test "audit mode changes nothing and records the conflict" {
    build_library "$LIB"
    local steps=(load web "$LIB" load batch "$LIB" load web "$LIB" unload 1 unload 2 unload 3)
    jniguard_run --audit "$HOST" "${steps[@]}"
    assert_output "$(target_run "$HOST" "${steps[@]}")"
    assert_trace libone.so 'select(.would) | [.result, .would, .owner.name]' \
        '["loaded","conflict","web"]'
}

@test "one_loader audit records a conflict and off ignores it" {
    build_library "$LIB"
    write_policy '{"allow": ["."], "one_loader": "audit"}'
    jniguard_run --policy "$POLICY" "$HOST" load web "$LIB" load batch "$LIB"
    assert_line_count 2 'onload one'
    jniguard_assert_conflict libone.so batch

    write_policy '{"allow": ["."], "one_loader": "off"}'
    jniguard_run --policy "$POLICY" "$HOST" load web "$LIB" load batch "$LIB"
    assert_trace libone.so 'select(.event == "load") | [.result, .would]' \
        '["loaded",null]' '["loaded",null]'
}

@test "a child of fork inherits the owners and does not wait for the parent's other threads" {
    build_library "$LIB" '-DIN_ONLOAD=host_steps("post 1 await 2")'
    jniguard_run "$HOST" thread "load web $LIB" await 1 fork "load batch $LIB load web $LIB" post 2 join
    assert_line 'child: ok'
    assert_results libone.so loaded conflict failed
}
