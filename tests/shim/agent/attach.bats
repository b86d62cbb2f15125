#!/usr/bin/env bats
# Tests attach, detach and status on a running JVM, and the shim as -agentpath.
# shellcheck disable=SC2030,SC2031,SC2034 # each test has its own variables, which helpers read
# bats file_tags=jvm
load ../../helpers/jvm

setup_file() { build_driver; }

setup() {
    enter_work_directory
    LIB=$WORK/lib/libone.so
    BAD=$WORK/other/libbad.so
    build_library "$LIB"
    build_library "$BAD"
    write_policy '{"allow": [{"dir": "lib", "class": "plugin.*"}]}'
    JNIGUARD_LAST_TRACE=$WORK/trace.jsonl
}

teardown() {
    [[ -z ${PID:-} ]] || { kill -KILL "$PID" && wait "$PID"; } 2>/dev/null || true
    rm -rf "/tmp/.java_pid${PID:-none}" "${PUBLIC:-}"
}

# start [VAR=value]... [COMMAND [--OPTION]...] [-VM-OPTION]...
# Starts a driver that takes its steps from `step`, and sets $PID.
start() {
    local variables=()
    while [[ ${1:--} != -* || ${1:-} == --* ]]; do variables+=("$1") && shift; done
    driver_command "$@"
    mkfifo steps
    env "${variables[@]}" "${DRIVER[@]}" stdin <steps >out 2>err 3>&- &
    PID=$!
    exec {STEPS}>steps
    await_line 1
}

await_line() {
    for _ in {1..3000}; do
        (($(grep -cx ready out) >= $1)) && return
        sleep 0.02
    done
    fail "the driver did not get ready: $(cat out err)"
}

# Has the driver run some steps, and sets $output and $lines to what they printed.
step() {
    local seen marks
    seen=$(wc -l <out)
    marks=$(grep -cx ready out)
    echo "$* say ready" >&"$STEPS"
    await_line $((marks + 1))
    run sed "1,${seen}d; /^ready$/d" out
}

attach() { run "$JNIGUARD" attach "$PID" --policy "$POLICY" --trace trace.jsonl "$@"; }
status_of() { "$JNIGUARD" status "$PID" --format json | jq -cr "$1"; }

# Ignores a warning about CallStaticObjectMethod, which JDK 8's own code causes.
assert_quiet_vm() {
    assert_equal "$(grep -E 'WARNING|\[warning|thread dump' <<<"$1" | grep -v CallStaticObjectMethod)" ''
}

assert_unharmed() {
    assert_equal "$(cat out)" ready
    step load web "$BAD"
    assert_line 'web: ok'
}

# Moves the test to a directory that another user can read, with a trace directory to write in.
go_public() {
    ((EUID == 0)) || skip "only root can run a JVM as another user"
    NOBODY=(setpriv --reuid=65534 --regid=65534 --groups=4242)
    "${NOBODY[@]}" test -x "${JAVA[0]}" || skip "other users cannot run this JDK"
    PUBLIC=$(mktemp -d -p /tmp)
    cp -r "$WORK/." "$CLASSES/." "$JNIGUARD" "$JNIGUARD_SHIM" "$PUBLIC"
    chmod -R a+rX "$PUBLIC"
    WORK=$PUBLIC CLASSES=$PUBLIC POLICY=$PUBLIC/policy.json LIB=$PUBLIC/lib/libone.so BAD=$PUBLIC/other/libbad.so
    JNIGUARD=$PUBLIC/jniguard JNIGUARD_SHIM=$PUBLIC/libjniguard.so JNIGUARD_LAST_TRACE=$PUBLIC/log/trace.jsonl
    cd "$PUBLIC" && install -d -m 770 -g 4242 log
}

# give_up_root CALL: has the running driver change its user with that call.
give_up_root() {
    library_from lib/libdrop.so "#include <unistd.h>
        #include <grp.h>
        __attribute__((constructor)) void drop(void) { setgroups(1, &(gid_t){4242}); setgid(65534); $1(65534); }"
    step load service "$WORK/lib/libdrop.so"
    assert grep -qP '^Uid:\t\d+\t65534' "/proc/$PID/status"
}

# assert_root_can_attach [COMMAND...]: runs attach, status and detach as root, under COMMAND.
assert_root_can_attach() {
    run -0 "$@" "$JNIGUARD" attach "$PID" --policy "$POLICY" --trace log/trace.jsonl
    step load web "$LIB" load web "$BAD"
    assert_results libbad.so denied
    run -0 "$@" "$JNIGUARD" status "$PID"
    assert_line "  $LIB"
    run -0 "$@" "$JNIGUARD" detach "$PID"
    assert_quiet_vm "$(cat out)"
}

@test "after attach loads are traced and policed, with their class and loader" {
    start -Xcheck:jni
    step load warm-up "$WORK/absent.so"
    attach
    assert_output "process $PID: attached, enforce, policy $POLICY, trace to $WORK/trace.jsonl"
    step load web "$LIB" load web "$BAD" load batch "$LIB" library web absent call batch count
    assert_line --regexp '^web: java.lang.UnsatisfiedLinkError: .*jniguard: denied'
    refute_line 'constructor bad'
    assert_trace libone.so 'select(.result == "loaded") | .class' plugin.Plugin
    jniguard_assert_onload libone.so ok
    jniguard_assert_conflict libone.so
    jniguard_assert_failed libabsent.so not_found
    jniguard_assert_warning unbound_method
    assert_quiet_vm "$(cat out)"
}

@test "after attach --quiet a healthy library prints nothing, and a denial still shows" {
    start
    run "$JNIGUARD" attach "$PID" --policy "$POLICY" --quiet
    assert_success
    step load web "$LIB" load web "$BAD"
    run cat err
    refute_line --partial libone.so
    assert_line --partial "jniguard: denied $BAD"
}

@test "libraries loaded earlier enter the registry with their owners" {
    ln "$LIB" lib/libhard.so
    start
    step load web "$LIB"
    attach
    step load batch "$WORK/lib/libhard.so"
    assert_output --regexp "jniguard: conflict: .* the same file as $LIB"
    step collect web load batch "$LIB"
    assert_line 'web: collected'
    assert_trace libone.so 'select(.event == "load" or .event == "unload") | [.result, .loader.id]' \
        '["already_loaded",1]' '[null,1]' '["loaded",2]'
}

@test "a library's own dlopen is policed, whether it came before the attach or after" {
    local opens="-DIN_ONLOAD=puts(dlopen(\"$BAD\", RTLD_LAZY) ? \"opened\" : dlerror()); fflush(stdout)"
    build_library lib/libearly.so "$opens" -Wl,-z,now
    build_library lib/liblate.so "$opens" -Wl,-z,lazy
    start "LD_PRELOAD=$WORK/lib/libearly.so"
    attach
    step load web "$WORK/lib/libearly.so" load web "$WORK/lib/liblate.so"
    assert_equal "$(grep -c "^jniguard: denied $BAD" <<<"$output")" 2
}

@test "an interposer that was there first still sees every load" {
    build_shared "$WORK/dlopen_interposer.so" dlopen_interposer.c
    start "LD_PRELOAD=$WORK/dlopen_interposer.so"
    attach
    step load web "$LIB" load web "$BAD"
    assert_line_count 1 "dlopen_interposer sees $LIB"
    assert_results "$WORK/*" loaded denied
}

@test "attaching twice is harmless, and other settings need a detach first" {
    start
    attach
    attach
    assert_output --partial 'already attached'
    run "$JNIGUARD" attach "$PID"
    assert_output --partial "already attached, enforce, policy $POLICY"
    attach --audit
    assert_failure 2
    assert_output --partial 'detach it first'
    step load web "$LIB" load web "$BAD"
    assert_results "$WORK/*" loaded denied
}

@test "after detach loads pass unrecorded, and attach turns the shim on again" {
    start
    attach
    run "$JNIGUARD" detach "$PID"
    assert_output "process $PID: detached"
    step load web "$BAD" library web absent
    assert_line 'web: ok'
    refute grep -E 'libbad|libabsent' trace.jsonl
    run "$JNIGUARD" detach "$PID"
    assert_output "process $PID: already detached"

    attach --audit
    assert_equal "$(status_of '.mode, (.libraries[] | select(.loader.id > 0) | .path)' | xargs)" "audit $BAD"
}

@test "the policy is read with the target's variables" {
    write_policy "{\"allow\": [\"\${ONLY_THERE}/lib\"]}"
    mv policy.json 'odd, \name.json'
    start "ONLY_THERE=$WORK"
    POLICY=$WORK/'odd, \name.json' attach
    assert_success
    step load web "$LIB" load web "$BAD"
    assert_results "$WORK/*" loaded denied
}

@test "attach and detach are safe while other threads load and unload" {
    for i in {0..7}; do cp "$LIB" "lib/libcopy$i.so"; done
    start
    echo "churn 8 $WORK/lib/libcopy say ready" >&"$STEPS"
    for _ in 1 2 3 4; do
        attach
        assert_success
        assert_equal "$(status_of .state)" attached
        run "$JNIGUARD" detach "$PID"
        assert_success
    done
    attach
    touch stop
    await_line 2
    assert_equal "$(grep -vE '^(constructor one|on(un)?load one|ready|churn.*: ok|churn.*loaded in another.*)$' out)" ''
    assert [ "$(jniguard_query 'select(.result == "loaded") | 1' | wc -l)" -gt 0 ]
    assert_equal "$(jniguard_query 'select(.result == "denied" or .event == "warning")')" ''
}

@test "status shows owners, JNI_OnLoad results and what became of each file" {
    for name in gone swapped edited; do cp "$LIB" "lib/lib$name.so"; done
    build_library "$LIB" -DNO_ONLOAD
    start "LD_PRELOAD=$JNIGUARD_SHIM" JNIGUARD_TRACE=off
    step load web "$LIB" load batch "$WORK/lib/libgone.so" load web "$WORK/lib/libswapped.so" \
        load web "$WORK/lib/libedited.so"
    rm lib/libgone.so
    mv "$BAD" lib/libswapped.so
    echo more >>lib/libedited.so
    assert_equal "$(status_of '.state, (.libraries[] | select(.loader.id > 0) | [.loader.id, .onload, .file])' | xargs)" \
        'preloaded [1,absent,unchanged] [2,ok,deleted] [1,ok,replaced] [1,ok,changed]'
    run "$JNIGUARD" status "$PID"
    assert_line "process $PID: preloaded, enforce, no policy, trace to off"
    assert_output --regexp "  $WORK/lib/libgone.so
    owner [A-Za-z.]+#2 \(plugin.Plugin\), JNI_OnLoad ok, file deleted"
}

@test "status knows the files that were deleted or replaced before the attach" {
    start
    step load web "$LIB" load web "$BAD"
    cp "$LIB" new && mv new "$LIB" && rm "$BAD"
    attach
    assert_equal "$(status_of '.libraries[] | select(.loader.id > 0) | .file' | sort | xargs)" 'deleted replaced'
}

@test "status and detach leave a JVM without jniguard alone" {
    start
    for command in status detach; do
        run -2 "$JNIGUARD" "$command" "$PID"
        assert_output --partial "jniguard is not in process $PID"
    done
    assert [ ! -e "/tmp/.java_pid$PID" ]
}

@test "a bad policy is refused before the target is touched" {
    write_policy '{"allow": [,]}'
    start
    attach
    assert_failure 2
    assert_output --partial "$POLICY:1:"
    refute grep -q jniguard "/proc/$PID/maps"
    assert_unharmed
}

@test "a process that is no JVM is never signalled, even if it maps libjvm.so" {
    sleep 300 3>&- &
    PID=$!
    attach
    assert_failure 2
    assert_output --partial 'is not a JVM'
    kill "$PID"

    LD_PRELOAD=$(find "$JAVA_HOME/" -name libjvm.so | head -n 1) \
        bash -c 'trap "touch signalled" QUIT; touch started; while :; do sleep 0.1; done' 3>&- &
    PID=$!
    until [[ -e started ]]; do sleep 0.02; done
    attach
    assert_failure 2
    assert_output --partial 'was not signalled'
    assert [ ! -e signalled ]
}

@test "a wrong process id is explained" {
    run -2 "$JNIGUARD" attach 2147483646
    assert_output --partial 'there is no process'
    for word in 0 12x '' 99999999999999999999; do
        run -2 "$JNIGUARD" attach "$word"
        assert_output --partial 'is not a process id'
    done
}

@test "another user's process is refused, except to root" {
    local caller=()
    ((EUID != 0)) || { go_public && caller=("${NOBODY[@]}"); }
    run -2 "${caller[@]}" "$JNIGUARD" attach 1
    assert_output --regexp 'belongs to another user, .* as root'
}

@test "root can attach to another user's JVM, even without CAP_SYS_PTRACE" {
    go_public
    start "${NOBODY[@]}"
    assert_root_can_attach setpriv --bounding-set=-sys_ptrace
}

@test "root can attach to a JVM with ambient capabilities, and the JVM's own user is told to use root" {
    go_public
    local capable=("${NOBODY[@]}" --inh-caps=+net_bind_service --ambient-caps=+net_bind_service)
    start "${capable[@]}"
    run -2 "${NOBODY[@]}" "$JNIGUARD" attach "$PID"
    assert_output --partial 'run this command as root'
    assert_root_can_attach
}

@test "root can attach to a JVM that gave up root" {
    go_public
    start
    give_up_root setuid
    assert_root_can_attach
}

@test "root can attach to a JVM that changed only its effective user" {
    go_public
    start
    give_up_root seteuid
    assert_root_can_attach
}

@test "root can attach to a JVM that opened its socket before it gave up root" {
    go_public
    start -XX:+StartAttachListener
    give_up_root setuid
    assert_root_can_attach
}

@test "root is told which file the JVM's user cannot use, and the JVM is left alone" {
    go_public
    start "${NOBODY[@]}"
    install -d -m 700 private
    cp policy.json libjniguard.so private/
    run -2 "$JNIGUARD" attach "$PID" --policy private/policy.json
    assert_output --regexp "runs as .*, who cannot read $WORK/private/policy.json"
    JNIGUARD_SHIM=private/libjniguard.so run -2 "$JNIGUARD" attach "$PID"
    assert_output --partial "who cannot read $WORK/private/libjniguard.so"
    run -2 "$JNIGUARD" attach "$PID" --trace 'trace-%p'
    assert_output --partial "who cannot write to $WORK:"
    touch "log/trace-$PID"
    run -2 "$JNIGUARD" attach "$PID" --trace 'log/trace-%p'
    assert_output --partial "who cannot write to $WORK/log/trace-$PID:"
    assert_unharmed
}

@test "root does not follow the links of the JVM's user" {
    go_public
    start "${NOBODY[@]}"
    "${NOBODY[@]}" ln -s "$WORK/made" "/tmp/.attach_pid$PID"
    run "$JNIGUARD" attach "$PID"
    rm "/tmp/.attach_pid$PID"
    assert_failure 2
    assert [ ! -e made ]

    install -m 600 policy.json secret.json
    "${NOBODY[@]}" ln -s ../secret.json log/policy.json
    run -2 "$JNIGUARD" attach "$PID" --policy log/policy.json
    assert_output --partial 'who cannot read'
}

@test "attach knows the load method of Oracle's JDK 8" {
    [[ $JAVA_RELEASE == 8 && -f $JAVA_HOME/src.zip ]] || skip "needs a JDK 8 with its src.zip"
    # Give this JDK's load method Oracle's extra argument, which the C function ignores.
    mkdir boot
    unzip -p "$JAVA_HOME/src.zip" java/lang/ClassLoader.java |
        sed -E 's/(native void load\(.*isBuiltin)\)/\1, boolean more)/
            s/(lib\.load\(name, isBuiltin)\)/\1, true)/' >ClassLoader.java
    compile_java -XDignore.symbol.file -d boot ClassLoader.java
    start "-Xbootclasspath/p:$WORK/boot"
    attach
    assert_success
    step load web "$LIB" load web "$BAD"
    assert_trace "$WORK/*" 'select(.event == "load") | [.result, .class]' \
        '["loaded","plugin.Plugin"]' '["denied","plugin.Plugin"]'
}

@test "a VM with attach turned off is not signalled, whether an option or a flags file turned it off" {
    echo +DisableAttachMechanism >options
    local way
    for way in -XX:+DisableAttachMechanism -XX:Flags=options \
        '-XX:+UsePerfData -XX:+DisableAttachMechanism'; do
        read -ra words <<<"$way"
        start "${words[@]}"
        attach
        assert_failure 2
        assert_output --partial 'DisableAttachMechanism'
        assert_unharmed
        exec {STEPS}>&-
        wait "$PID"
        rm steps out
    done
}

@test "a VM that forbids agents says so and is left unharmed" {
    ((JAVA_RELEASE >= 9)) || skip "JDK 8 cannot forbid agents"
    start -XX:-EnableDynamicAgentLoading
    attach
    assert_failure 2
    assert_output --partial 'forbids agents'
    assert_unharmed
}

@test "jcmd can load the shim too, and the agent itself refuses a bad policy" {
    ((JAVA_RELEASE >= 9)) || skip "JDK 8's jcmd has no JVMTI.agent_load"
    start
    "$JAVA_HOME/bin/jcmd" "$PID" JVMTI.agent_load "$JNIGUARD_SHIM" "\"policy=$WORK/absent.json\""
    assert grep -q "^jniguard: $WORK/absent.json" err
    assert_unharmed
    "$JAVA_HOME/bin/jcmd" "$PID" JVMTI.agent_load "$JNIGUARD_SHIM" "\"policy=$POLICY,trace=$WORK/trace.jsonl\""
    step load web "$LIB"
    jniguard_assert_loaded libone.so
}

@test "as -agentpath the shim works with an empty environment" {
    ln "$LIB" lib/libhard.so
    driver_command -Xcheck:jni "-agentpath:$JNIGUARD_SHIM=policy=policy.json,trace=trace.jsonl"
    run env -i "${DRIVER[@]}" load web "$LIB" load web "$BAD" load batch "$WORK/lib/libhard.so" library web absent
    assert_results "$WORK/*" loaded denied conflict
    jniguard_assert_onload libone.so ok
    jniguard_assert_failed libabsent.so not_found
    assert_quiet_vm "$output"
}

@test "as -agentpath beside LD_PRELOAD each load is seen once" {
    run_driver "-agentpath:$JNIGUARD_SHIM" load web "$LIB"
    assert_results libone.so loaded
}

@test "an -agentpath value that contains a variable's name is not taken for a repeated option" {
    JNIGUARD_LAST_TRACE=$WORK/JNIGUARD_MODE.jsonl
    driver_command "-agentpath:$JNIGUARD_SHIM=trace=$JNIGUARD_LAST_TRACE,mode=audit"
    run -0 "${DRIVER[@]}" load web "$LIB"
    jniguard_assert_loaded libone.so
}

@test "a bad -agentpath option or policy stops the VM with the cause" {
    for pair in 'polcy=x:is not an option' 'mode=adit:use enforce or audit' 'policy=absent:No such file' \
        'mode=audit,mode=enforce:given twice'; do
        driver_command "-agentpath:$JNIGUARD_SHIM=${pair%%:*}"
        run -1 "${DRIVER[@]}" load web "$LIB"
        assert_line --regexp "^jniguard: .*${pair#*:}"
    done
}

@test "status --holders names what keeps each owner alive, and leaves the loader collectable" {
    start
    step load web "$LIB"
    attach
    assert_equal "$(status_of '.libraries[] | .holder // empty')" ''
    run -0 "$JNIGUARD" status "$PID" --holders
    assert_line '    its owner is a loader which the static field Driver.loaders keeps alive'
    step collect web
    refute_regex "$(status_of '.libraries[].path')" libone
}
