#!/usr/bin/env bats
# Runs the command on traces that the real shim writes, mostly in the JVM of $JAVA_HOME.
# shellcheck disable=SC2016 # the single-quoted programs are for jq
# bats file_tags=jvm,emulated
load ../../helpers/jvm

setup_file() {
    build_driver
    build_host
}

setup() {
    enter_work_directory
    driver_command
}

# traced [RUN-OPTION]... -- STEP...: runs the driver with `jniguard run`, into a new file "trace".
traced() {
    local options=()
    while [[ $1 != -- ]]; do
        options+=("$1") && shift
    done
    rm -f trace
    run "$JNIGUARD" run --trace trace "${options[@]}" -- "${DRIVER[@]}" "${@:2}"
}

problems() {
    "$JNIGUARD" report --format json trace |
        jq -r '.problems[] | select(.severity == "failure") | [.kind, .cause | values] | join(" ")'
}

@test "a healthy JVM passes --check, and the report shows only the application's libraries" {
    build_library "$WORK/libone.so"
    traced -- load web "$WORK/libone.so" shell true
    run -0 "$JNIGUARD" report --check trace
    assert_line -n 0 "No problems"
    assert_line --regexp '^  loader .*java.net.URLClassLoader'
    assert_line --regexp "^    $WORK/libone.so: loaded \([0-9.]+ ms\), JNI_OnLoad ok \([0-9.]+ ms\)$"
    refute_output --partial libjvm.so
}

@test "JNA's probing passes --check" {
    skip_if_emulated "JNA's library for that processor is not installed"
    [[ -f /usr/share/java/jna.jar ]] || skip "needs JNA (Debian: libjna-java)"
    echo 'class Probe { public static void main(String[] arguments) {
        com.sun.jna.NativeLibrary.getInstance("m");
    } }' >Probe.java
    compile_java -cp /usr/share/java/jna.jar Probe.java
    run -0 "$JNIGUARD" run --trace trace "${JAVA[@]}" -cp .:/usr/share/java/jna.jar \
        "-Djna.boot.library.path=/usr/lib/$(cc -print-multiarch)/jni" Probe
    run -0 "$JNIGUARD" report --check --all trace
    assert_line --partial "libm.so: probed in vain"
}

@test "the report has each problem of a real run, enforced or audited" {
    build_library "$WORK/lib/libone.so"
    build_library "$WORK/lib/libfails.so" -DRETURNS=-1
    build_library "$WORK/other/libbad.so"
    write_policy '{"allow": ["lib"]}'
    local steps=(load a "$WORK/lib/libone.so" load b "$WORK/lib/libone.so"
        load a "$WORK/lib/libfails.so" load a "$WORK/other/libbad.so" library a absent call b count)
    traced --policy policy.json -- "${steps[@]}"
    assert_equal "$(problems | paste -sd,)" \
        "conflict,onload_failed jni_err,denied,failed not_found,warning unbound_method"
    traced --policy policy.json --audit -- "${steps[@]}"
    assert_equal "$(problems | paste -sd,)" \
        "conflict,onload_failed jni_err,would_deny,failed not_found,warning unbound_method"
}

@test "the report names the library in which the JVM died" {
    build_library "$WORK/libearly.so" '-DIN_CONSTRUCTOR=raise(SIGKILL)'
    traced -- load web "$WORK/libearly.so"
    run -1 "$JNIGUARD" report --check trace
    assert_reported 'load never returned' "$WORK/libearly.so"
    build_library "$WORK/liblate.so" '-DIN_ONLOAD=raise(SIGKILL)'
    traced -- load web "$WORK/liblate.so"
    run -1 "$JNIGUARD" report --check trace
    assert_reported 'JNI_OnLoad never returned' "$WORK/liblate.so"
    assert_line "  library  $WORK/liblate.so, loaded by plugin.Plugin"
}

@test "after kill -9 at any moment, the report has every load that had finished" {
    skip_if_emulated "only java and the command are started through qemu-user"
    local steps=() number pid finished
    build_library "$WORK/libone.so"
    for ((number = 1; number <= 1000; number++)); do
        steps+=(load "web/$number" "$WORK/libone.so" unload "$number")
    done
    mkfifo progress
    RANDOM=7
    for _ in {1..10}; do
        rm -f trace
        "$JNIGUARD" run --trace trace "$HOST" "${steps[@]}" await 1 >progress 3>&- &
        pid=$!
        # This uses perl because mawk, Debian's default awk, sees no line until its buffer is full.
        finished=$(perl -ne 'BEGIN { ($pid, $moment) = splice @ARGV }
            kill 9, $pid if /: ok$/ && ++$count == $moment; END { print $count }' \
            "$pid" $((RANDOM % 900 + 1)) <progress)
        wait $pid 2>/dev/null || true
        run -0 --separate-stderr "$JNIGUARD" report --partial --format json trace
        assert jq -e --argjson finished "$finished" '
            ([.processes[].loaders[].libraries[].onload.ok] | add - $finished | . == 0 or . == 1)
            and all(.problems[]; .count == 1 and (.kind | endswith("unfinished")))' <<<"$output"
    done
}

@test "the shim's own text format is recognised, and its JSON is found on standard error" {
    skip_if_emulated "only java and the command are started through qemu-user"
    build_library "$WORK/libone.so"
    "$JNIGUARD" run "$HOST" load web "$WORK/libone.so" >text 2>&1
    run -1 "$JNIGUARD" report --check text
    assert_output --partial "text is a trace in text format"
    "$JNIGUARD" run --format json "$HOST" load web "$WORK/libone.so" >mixed 2>&1
    run -0 "$JNIGUARD" report --check mixed
    assert_line --partial "$WORK/libone.so: loaded"
}

@test "a learned policy passes a run with new random names, and denies other files" {
    build_library "$WORK/libone.so"
    build_library "$WORK/libother.so"
    build_library "$WORK/deps/libdep.so"
    build_library "$WORK/lib/libtop.so" -L"$WORK/deps" -ldep "-Wl,-rpath,$WORK/deps"
    local first second
    first=$(mktemp -d -p "$WORK")/libjni4410293847561029384.so
    second=$(mktemp -d -p "$WORK")/libjni8273645501928374655.so
    cp libone.so "$first"
    traced -- load a "$first" load a "$WORK/lib/libtop.so" shell "rm '$first'"
    run -0 --separate-stderr "$JNIGUARD" learn trace
    assert_equal "${stderr?}" ""
    write_policy "$output"

    cp libone.so "$second"
    traced --policy policy.json -- load a "$second" load a "$WORK/lib/libtop.so"
    assert_line_count 2 "a: ok"
    assert_equal "$(problems)" ""

    cp libother.so "$second"
    cp libother.so lib/
    traced --policy policy.json -- load a "$second" load a "$WORK/lib/libother.so"
    assert_equal "$(problems)" $'denied\ndenied'
    refute_line "constructor other"
}

# assert_enforced COMMAND...: with that prefix, `run` starts a JVM that may load only one of two libraries.
assert_enforced() {
    build_library "$WORK/lib/libone.so"
    build_library "$WORK/other/libbad.so"
    write_policy '{"allow": ["lib"]}'
    run -0 "$@" "$JNIGUARD" run --policy policy.json --trace trace "${DRIVER[@]}" \
        load web "$WORK/lib/libone.so" load web "$WORK/other/libbad.so"
    refute_line 'constructor bad'
    export JNIGUARD_LAST_TRACE=trace
    assert_trace "$WORK/*" 'select(.event == "load") | [.result, .class]' \
        '["loaded","plugin.Plugin"]' '["denied","plugin.Plugin"]'
    jniguard_assert_onload libone.so ok
}

@test "run enforces a policy in a JVM that has ASan preloaded" {
    local asan
    asan=$(cc -print-file-name=libasan.so)
    [[ -f $asan ]] || skip "needs ASan (Debian: libasan8)"
    assert_enforced env "LD_PRELOAD=$asan" ASAN_OPTIONS=detect_leaks=0:handle_segv=0
}

@test "behind ASan's dlopen the VM's own loads keep their built-in rule" {
    local asan
    asan=$(cc -print-file-name=libasan.so)
    [[ -f $asan ]] || skip "needs ASan (Debian: libasan8)"
    echo 'class Gss { public static void main(String[] a) { org.ietf.jgss.GSSManager.getInstance(); } }' >Gss.java
    compile_java Gss.java
    write_policy '{"allow": []}'
    LD_PRELOAD=$asan ASAN_OPTIONS=detect_leaks=0:handle_segv=0 run "$JNIGUARD" run --policy policy.json \
        --trace trace "${JAVA[@]}" -Dsun.security.jgss.native=true -Dsun.security.jgss.lib=libanl.so.1 Gss
    JNIGUARD_LAST_TRACE=trace assert_trace 'libanl*' 'select(.event == "load") | .rule' 'builtin system'
}

@test "run enforces a policy in a JVM without /proc" {
    bwrap --bind / / --tmpfs /proc true || skip "needs a mount namespace (Debian: bubblewrap)"
    # Without /proc the linker cannot expand the launcher's $ORIGIN, so name libjli.so's directory.
    assert_enforced bwrap --bind / / --dev /dev --tmpfs /proc env -u JNIGUARD_SHIM \
        "LD_LIBRARY_PATH=$(dirname "$(find "$JRE/" -name libjli.so -print -quit)")"
}

@test "check and which predict what the JVM then does" {
    local name predicted
    build_library "$WORK/gone/libgone.so"
    build_library "$WORK/lib/libneedy.so" -L"$WORK/gone" -lgone
    build_library "$WORK/lib/libeager.so" -DIMPORTS=absent -Wl,-z,now
    build_library "$WORK/lib/liblazy.so" -DIMPORTS=absent -Wl,-z,lazy
    build_library "$WORK/lib/libglobal.so" -DIMPORTS=JVM_ActiveProcessorCount -Wl,-z,now
    build_library "$WORK/lib/libheir.so" -DNO_ONLOAD -L"$WORK/gone" -lgone "-Wl,-rpath,$WORK/gone"
    echo text >lib/libtext.so
    build_library "$WORK/later/libtext.so"
    driver_command "-Djava.library.path=$WORK/lib:$WORK/later"
    for name in needy eager lazy global heir text; do
        traced -- library a $name
        predicted=$(JAVA_HOME=$JRE "$JNIGUARD" which $name --path lib:later |
            sed -n 's/^  [a-z]* (\([a-z_]*\)).*/\1/p')
        assert_equal "$name: $predicted" \
            "$name: $(jq -r --arg path "$WORK/lib/lib$name.so" 'select(.path == $path) | .cause | values' trace)"
    done
}

@test "check and the shim agree on the JVM's own libraries, and on what needs them" {
    local own rules file predicted
    own=$(dirname "$(realpath "$(find "$JRE/" -name libjava.so -print -quit)")")
    local files=("$own/libprefs.so" "$own/libawt.so" "$WORK"/lib/lib{early,late,far,unlisted}.so)
    [[ -f ${files[0]} ]] || files[0]=$own/libmanagement.so
    build_library lib/libearly.so -L"$own" -ljava
    build_library lib/liblate.so -L"$own" -lawt
    build_library lib/libfar.so -L"$own" -lmlib_image
    # A RUNPATH turns the launcher's RPATH off.
    build_library lib/libunlisted.so -L"$own" -lawt -Wl,--enable-new-dtags,-rpath,/absent
    for rules in '"allow": ["lib"]' '"allow": ["lib"], "deny": [{"name": "libawt.so"}]' \
        '"allow": ["lib"], "deny": [{"name": "libjava.so", "class": "plugin.*"}]' \
        '"allow": ["lib", {"dir": "/", "class": "java.*"}, {"dir": "/", "class": "jdk.*"},
            {"dir": "/", "class": "sun.*"}], "strict": true, "scope": "jni"'; do
        write_policy "{$rules}"
        for file in "${files[@]}"; do
            predicted=$(JAVA_HOME=$JRE "$JNIGUARD" check --policy policy.json --class plugin.Plugin "$file" |
                sed -nE 's/^  fails \((denied)\).*/\1/p; s/^  (fail)s .*/\1ed/p' | head -n 1)
            traced --policy policy.json -- load a "$file"
            assert_equal "$rules, $file: ${predicted:-loaded}" "$rules, $file: $(jq -r --arg path "$file" \
                'select(.event == "load" and .path == $path) | .result' trace)"
        done
    done
}

@test "check says so if the policy keeps the JVM itself from starting" {
    build_library lib/libone.so
    for rules in '"strict": true' '"deny": [{"name": "libjava.so"}]'; do
        write_policy "{\"allow\": [\"lib\"], $rules}"
        JAVA_HOME=$JAVA_HOME run -1 "$JNIGUARD" check --policy policy.json lib/libone.so
        assert_line --partial 'the JVM cannot start: denied'
        traced --policy policy.json -- say hello
        assert_failure
    done
}
