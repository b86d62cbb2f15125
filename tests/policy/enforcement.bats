#!/usr/bin/env bats
# Tests how the shim enforces a policy. tests/policy/syntax_and_matching.bats covers the file's syntax.
# bats file_tags=portable,quick
load ../helpers/shim

setup_file() { build_host; }

setup() {
    enter_work_directory
    GOOD=$WORK/lib/libgood.so
    BAD=$WORK/other/libbad.so
    build_library "$GOOD"
    build_library "$BAD"
    write_policy '{"allow": ["lib"]}'
}

police() { jniguard_run --policy "$POLICY" "$@"; }

@test "a library in an allowed directory loads, and the record names the rule" {
    police "$HOST" load web "$GOOD"
    assert_line 'web: ok'
    assert_trace libgood.so 'select(.event == "load") | .rule | startswith("allow[0] ")' true
    jniguard_refute_warning
}

@test "a denial names file, loader, policy and remedy, and no constructor runs" {
    police "$HOST" load web "$BAD"
    assert_output "web: jniguard: denied $BAD for loader web#1: no rule in $POLICY allows it; fix: if you trust it, add {\"file\": \"$BAD\"} to \"allow\""
    assert_results libbad.so denied
}

@test "deny wins over allow" {
    write_policy '{"allow": ["."], "deny": ["other"]}'
    police "$HOST" open "$BAD" open "$GOOD"
    assert_line --regexp '^open: jniguard: denied .* rule deny\[0\] .* forbids it'
    jniguard_assert_loaded libgood.so
}

@test "links, dot-dot, relative paths and look-alike prefixes do not get past the policy" {
    ln -s "$BAD" lib/liblink.so
    ln -s ../other lib/door
    mkdir lib-evil && cp "$BAD" lib-evil/
    police "LD_LIBRARY_PATH=$WORK/other" "$HOST" open "$WORK/lib/liblink.so" \
        open "$WORK/lib/door/libbad.so" open "$WORK/lib/../other/libbad.so" \
        open "$WORK/lib-evil/libbad.so" open libbad.so chdir other open ./libbad.so
    assert_results libbad.so denied denied denied denied denied denied
    refute_line 'constructor bad'
}

@test "a link into an allowed directory is allowed" {
    ln -s "$GOOD" other/liblink.so
    police "$HOST" open "$WORK/other/liblink.so"
    jniguard_assert_loaded "$GOOD"
}

@test "a file earns no trust by being named libjvm.so" {
    build_library "$WORK/jdk/lib/server/libjvm.so" -Wl,-soname,libjvm.so
    build_library "$WORK/jdk/lib/libjava.so"
    police "$HOST" open "$WORK/jdk/lib/server/libjvm.so"
    jniguard_assert_denied libjvm.so

    write_policy '{"allow": ["jdk/lib/server"]}'
    police "$HOST" open "$WORK/jdk/lib/server/libjvm.so" open "$WORK/jdk/lib/libjava.so"
    assert_results 'libj*.so' loaded denied
}

@test "scope jni does not restrict a plain dlopen" {
    write_policy '{"allow": [], "scope": "jni"}'
    police "$HOST" load web "$BAD" open "$BAD"
    assert_results libbad.so denied loaded
}

@test "on an unknown VM scope jni still keeps a forbidden JNI_OnLoad from running" {
    write_policy '{"allow": ["lib"], "scope": "jni"}'
    police "$HOST" open "$BAD" onload open "$GOOD" onload
    assert_output $'constructor bad\nopen: ok\nonload: JNI_OnLoad failed\nconstructor good\nopen: ok\nonload good\nonload: ok'
    assert_results libbad.so loaded denied
    police --audit "$HOST" open "$BAD" onload
    assert_line 'onload bad'
    jniguard_assert_denied libbad.so
}

@test "when a host retries a failed JNI load, each retry is a JNI load too" {
    write_policy '{"allow": [], "scope": "jni"}'
    police "$HOST" begin web open "$BAD" open "$WORK/jdk/$BAD" open "$BAD" open other/libbad.so end
    assert_results "$BAD" denied denied denied
    refute_line 'constructor bad'
}

@test "a JNI load is checked even if the file is mapped, and a plain one is not" {
    build_program "$WORK/linked" host.c "$BAD"
    police "$WORK/linked" open "$BAD" load web "$BAD"
    assert_results libbad.so already_loaded denied
    refute_line 'onload bad'
}

@test "audit lets a forbidden library load and records what would have happened" {
    police --audit "$HOST" load web "$BAD"
    assert_output "$(target_run "$HOST" load web "$BAD")"
    assert_trace libbad.so 'select(.event == "load") | [.result, .would]' '["loaded","denied"]'
}

@test "JNIGUARD_MODE overrides the policy, and a misspelt mode means enforce" {
    write_policy '{"allow": [], "mode": "audit"}'
    police "$HOST" open "$BAD"
    assert_results libbad.so loaded
    police JNIGUARD_MODE=enforce "$HOST" open "$BAD"
    assert_results libbad.so denied
    police JNIGUARD_MODE=adit "$HOST" open "$BAD"
    assert_results libbad.so denied
    assert_message '*' 'JNIGUARD_MODE is "adit"'
}

@test "an empty JNIGUARD_POLICY is a broken policy" {
    jniguard_run JNIGUARD_POLICY= "$HOST" open "$BAD" open "$GOOD"
    assert_results 'lib*.so' denied denied
    assert_message libgood.so 'the policy cannot be used: JNIGUARD_POLICY is empty'
}

@test "a missing policy fails closed and says so" {
    jniguard_run --policy "$WORK/absent.json" "$HOST" open "$GOOD"
    assert_output --regexp "^open: jniguard: denied $GOOD: .*$WORK/absent.json: .*No such file"
}

@test "an invalid policy fails closed with its file, line and cause" {
    write_policy $'{\n  "allow": ["lib"],\n  "alow": []\n}'
    police "$HOST" open "$GOOD"
    assert_output --regexp "^open: jniguard: denied .*$POLICY:3:3: .*alow"
    write_policy $'{"allow": ["lib"],\n"allow": ["other"]}'
    police "$HOST" open "$GOOD" open "$BAD"
    assert_results 'lib*.so' denied denied
    assert_output --partial "$POLICY:2:1:"
}

@test "variables and the working directory are taken as they were when the process started" {
    write_policy "{\"allow\": [\"\${APP}/lib\"]}"
    jniguard_run JNIGUARD_POLICY=policy.json "APP=$WORK" "$HOST" chdir other unsetenv APP \
        unsetenv JNIGUARD_POLICY unsetenv JNIGUARD_TRACE open "$GOOD" open "$BAD"
    assert_results 'lib*.so' loaded denied
}

@test "an environment larger than the shim's own buffer is kept whole" {
    write_policy "{\"allow\": [\"\${APP}/lib\"]}"
    police "PADDING=$(printf '%040000d' 0)" "APP=$WORK" "$HOST" open "$GOOD"
    jniguard_assert_loaded libgood.so
}

@test "a forbidden dependency denies the load, gives the chain, and no constructor runs" {
    build_library lib/libmid.so -Lother -lbad "-Wl,-rpath,$WORK/other"
    build_library lib/libtop.so -Llib -lmid "-Wl,-rpath,$WORK/lib"
    police "$HOST" load web "$WORK/lib/libtop.so"
    assert_output --partial "libtop.so needs libmid.so, which needs libbad.so, found in $WORK/other"
    refute_output --partial constructor
    assert_trace libtop.so 'select(.result == "denied") | .dependencies[]' "$WORK/lib/libmid.so" "$BAD"
}

@test "an allowed load lists its dependencies" {
    build_library lib/libtop.so -Llib -lgood "-Wl,-rpath,\$ORIGIN"
    police "$HOST" load web "$WORK/lib/libtop.so"
    assert_trace libtop.so 'select(.result == "loaded") | .dependencies[]' "$GOOD"
    jniguard_refute_warning
}

@test "a library found through the caller's RUNPATH is policed" {
    build_program "$WORK/seeker" host.c "-Wl,--enable-new-dtags,-rpath,$WORK/lib:$WORK/other"
    police "$WORK/seeker" open libbad.so load web libgood.so load batch libgood.so
    assert_results libbad.so denied
    assert_results libgood.so loaded conflict
    jniguard_assert_onload libgood.so ok
}

@test "a name that once led to a mapped file is judged as the linker will treat it" {
    skip_unless_libc glibc musl "bionic knows a library by its soname"
    ln -s libgood.so lib/libalias.so
    cp "$BAD" other/libalias.so
    build_library lib/libfirst.so -Llib -lalias "-Wl,-rpath,$WORK/lib"
    build_library lib/libsecond.so -Lother -lalias "-Wl,-rpath,$WORK/other"
    police "$HOST" open "$GOOD" open lib/libfirst.so open lib/libsecond.so
    refute_line 'constructor bad'
    # glibc remembers the name, and musl searches for it again.
    assert_results libsecond.so "$([[ $TARGET_LIBC == glibc ]] && echo loaded || echo denied)"

    police LD_LIBRARY_PATH=. "$HOST" open "$GOOD" chdir lib open libalias.so chdir ../other open libalias.so
    refute_line 'constructor bad'
    assert_line_count "$([[ $TARGET_LIBC == glibc ]] && echo 3 || echo 2)" 'open: ok'
}

@test "name and sha256 pin one file, and the denial of another file gives that file's digest" {
    write_policy "{\"allow\": [{\"dir\": \"other\", \"name\": \"lib*.so\", \"sha256\": \"$(digest "$GOOD")\"}]}"
    cp "$GOOD" other/libcopy.so
    cp "$GOOD" other/copy.so
    police "$HOST" open "$WORK/other/copy.so" open "$BAD" open "$WORK/other/libcopy.so"
    assert_results '*.so' denied denied loaded
    assert_message libbad.so "$(digest "$BAD")"
    assert_trace libcopy.so 'select(.event == "load").sha256' "$(digest "$GOOD")"
}

@test "a file is hashed only when a rule needs it" {
    write_policy "{\"allow\": [\"lib\", {\"dir\": \"other\", \"sha256\": \"$(digest "$BAD")\"}]}"
    police "$HOST" open "$GOOD"
    assert_trace libgood.so 'select(.event == "load") | [.result, .sha256]' '["loaded",null]'
}

@test "a loader rule admits that loader alone" {
    write_policy '{"allow": [{"dir": "lib", "loader": "web*"}]}'
    police "$HOST" load batch "$GOOD" open "$GOOD" load webapp "$GOOD"
    assert_results libgood.so denied denied loaded
    assert_message libgood.so 'does not match its "loader"'
}

@test "a rule without a digest on a directory that anyone can write to draws a warning" {
    chmod 1777 lib
    police "$HOST" load web "$GOOD"
    jniguard_assert_warning writable_directory libgood.so
    write_policy "{\"allow\": [{\"dir\": \"lib\", \"sha256\": \"$(digest "$GOOD")\"}]}"
    police "$HOST" load web "$GOOD"
    jniguard_assert_loaded libgood.so
    jniguard_refute_warning
}

@test "the build id is recorded, and a library that deletes itself still loads" {
    build_library "$GOOD" -Wl,--build-id=0x0123456789abcdef "-DIN_CONSTRUCTOR=unlink(\"$GOOD\")"
    police "$HOST" load web "$GOOD"
    assert_trace libgood.so 'select(.event == "load") | [.result, .build_id]' \
        '["loaded","0123456789abcdef"]'
    jniguard_refute_warning
}

@test "a FIFO, a directory or a truncated library is an ordinary failure" {
    mkfifo lib/libpipe.so
    mkdir lib/libfolder.so
    head -c 2000 "$GOOD" >lib/libcut.so
    police "$HOST" open "$WORK/lib/libpipe.so" open "$WORK/lib/libfolder.so" open "$WORK/lib/libcut.so"
    assert_success
    assert_trace 'lib*.so' .cause not_elf not_elf not_elf
}

@test "a truncated library that the linker can still load is loaded" {
    skip_unless_libc glibc musl "bionic checks every segment against the file's size"
    [[ ${TEST_TARGET:-} != centos7 ]] || skip "so does Red Hat's glibc"
    echo 'char data[300000] = {1};' >data.c
    target_cc -shared -fPIC -nostdlib -o lib/libdata.so data.c
    truncate -s 200000 lib/libdata.so
    police "$HOST" open "$WORK/lib/libdata.so"
    assert_output 'open: ok'
}

@test "with no policy a truncated library draws a warning and is passed to the linker" {
    skip_unless_libc glibc musl "bionic does not crash on it"
    head -c 2000 "$GOOD" >lib/libcut.so
    run target_run "$HOST" open "$WORK/lib/libcut.so"
    local bare=$status
    jniguard_run "$HOST" open "$WORK/lib/libcut.so"
    assert_equal "$status" "$bare"
    jniguard_assert_warning hazardous_file libcut.so
    assert_message libcut.so 'is truncated'
}

# swap STEPS-BEFORE STEPS-AFTER [OPTION]: loads $GOOD while files change around the real call.
swap() {
    build_shared "$WORK/dlopen_interposer.so" dlopen_interposer.c
    police "${@:3}" "LD_PRELOAD=$JNIGUARD_SHIM:$WORK/dlopen_interposer.so" "BEFORE=$1" "AFTER=$2" \
        "$HOST" load web "${SWAPPED:-$GOOD}"
}

@test "a file swapped in after the check fails the load, and JNI_OnLoad never runs" {
    swap "rename $BAD $GOOD" ''
    jniguard_assert_warning unchecked_file
    assert_results libgood.so denied
    assert_line --regexp '^web: jniguard: denied .* not the file that was checked'
    refute_line 'onload bad'
}

@test "a link that is switched and switched back is caught" {
    ln -s "$GOOD" lib/liblink.so
    ln -s "$GOOD" back
    ln -s "$BAD" forth
    SWAPPED=$WORK/lib/liblink.so swap 'rename forth lib/liblink.so' 'rename back lib/liblink.so'
    jniguard_assert_warning unchecked_file "$BAD"
    refute_line 'onload bad'
}

@test "a swapped dependency fails the load" {
    build_library lib/libdep.so
    build_library "$GOOD" -Llib -ldep "-Wl,-rpath,$WORK/lib"
    swap "rename $BAD lib/libdep.so" ''
    jniguard_assert_warning unchecked_file libdep.so
    refute_line 'onload good'
}

@test "in audit mode a swapped file is reported and loads" {
    swap "rename $BAD $GOOD" '' --audit
    jniguard_assert_warning unchecked_file
    assert_line 'onload bad'
}

@test "a file that is not a library fails as it does without the shim, and is neither denied nor learned" {
    printf '/* GNU ld script */\nGROUP ( libm.so.6 ) %0100d\n' 0 >other/libscript.so
    run target_run "$HOST" open "$WORK/other/libscript.so"
    local bare=$output
    police "$HOST" open "$WORK/other/libscript.so"
    [[ $TARGET_LIBC == bionic ]] || assert_output "$bare"
    assert_trace libscript.so 'select(.event == "load") | [.result, .cause, .needs_rule]' '["failed","not_elf",null]'
    jniguard_run --policy "$POLICY" --audit "$HOST" open "$WORK/other/libscript.so"
    assert_trace libscript.so 'select(.event == "load") | .would' null
}

@test "a dependency that is not a library fails the load as not_elf" {
    build_library lib/libneedy.so -Lother -lbad "-Wl,-rpath,$WORK/other"
    printf '%0200d' 0 >"$BAD"
    police "$HOST" load web "$WORK/lib/libneedy.so"
    refute_output --partial constructor
    jniguard_assert_failed libneedy.so not_elf
}

@test "a denial says so if a link has changed since the policy was read" {
    ln -s lib current && ln -s other next
    write_policy '{"allow": ["current", {"dir": "later", "name": "libother.so"}]}'
    police "$HOST" load web "$GOOD" rename next current load web "$WORK/current/libbad.so"
    assert_message libbad.so 'rule allow[0] current' 'has changed since the policy was read; fix: restart'
    police "$HOST" load web "$WORK/current/libbad.so"
    assert_line 'web: ok'
    ln -s lib next
    police "$HOST" open "$BAD" rename next later load web "$GOOD"
    assert_message libgood.so "no rule in $POLICY allows"
}

@test "when a rule with a loader denies a plain dlopen, the suggested rule has no loader and works" {
    write_policy '{"allow": [{"dir": "lib", "loader": "web"}]}'
    police "$HOST" open "$GOOD"
    assert_message libgood.so 'a dlopen by native code'
    [[ $output =~ add\ (\{[^}]*\}) ]]
    write_policy "{\"allow\": [${BASH_REMATCH[1]}]}"
    police "$HOST" open "$GOOD"
    assert_line 'open: ok'
}

@test "a denial gives the real name if a rule names the link, and never suggests the whole directory" {
    mv "$GOOD" "$GOOD.1" && ln -s libgood.so.1 "$GOOD"
    write_policy '{"allow": [{"dir": "lib", "name": "libgood.so"}]}'
    police "$HOST" load web "$GOOD"
    assert_message libgood.so.1 'matches the link libgood.so' 'real name, libgood.so.1'
    police "$HOST" load web "$GOOD.1"
    assert_message libgood.so.1 "add {\"file\": \"$GOOD.1\"} to"
}
