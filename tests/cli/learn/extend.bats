#!/usr/bin/env bats
# `jniguard learn --policy`, which extends a policy.
# bats file_tags=quick
load ../../helpers/jar
load ../../fixtures/cli/records

setup() {
    enter_work_directory
    load_record 1 /opt/new/libnew.so loaded >trace
}

# extend POLICY INPUT...: sets $output to the extended policy, which must be valid and must need nothing more.
extend() {
    printf '%s' "$1" >old.json
    "$JNIGUARD" learn --policy old.json "${@:2}" >"$POLICY" 2>warnings
    run -0 --separate-stderr "$JNIGUARD" learn --policy "$POLICY" "${@:2}"
    assert_output "$(<"$POLICY")"
}

@test "the old text stays, with its comments, and new rules come last" {
    extend '# Reviewed in ticket 7 ]
{ "deny": ["/opt/bad"], /* [ */
  "allow": [
    "/opt/app" // the [application]
  ],
  "mode": "audit"
}' trace
    assert_output '# Reviewed in ticket 7 ]
{ "deny": ["/opt/bad"], /* [ */
  "allow": [
    "/opt/app", // the [application]
    { "file": "/opt/new/libnew.so" }
  ],
  "mode": "audit"
}'
}

@test "any layout of the list is extended" {
    local list
    for list in '[]' '[ /* none */ ]' '["/a]",]' $'["/a" # x\n]' "[{\"sha256\": [\"$(digest trace)\"]}]"; do
        extend "{\"allow\": $list}" trace
        assert_line '    { "file": "/opt/new/libnew.so" }'
    done
    extend $'\xef\xbb\xbf{\r\n  "allow": [\r\n  ]\r\n}\r\n' trace
    assert_output $'{\r\n  "allow": [\r\n    { "file": "/opt/new/libnew.so" }\r\n  ]\r\n}\r'
}

@test "one policy serves both releases of a rolling upgrade" {
    exporting one/libcodec.so Java_Codec_run && exporting two/libcodec.so 'Java_Codec_run more'
    exporting one/libsame.so same && cp one/libsame.so two/
    jars pack app-1.jar one && jars pack app-2.jar two
    extend "$("$JNIGUARD" learn app-1.jar)" app-2.jar
    assert_output --partial '// app-1.jar!/libcodec.so'
    assert_output --partial '// app-2.jar!/libcodec.so'
    refute_output --partial 'app-2.jar!/libsame.so'
    run -0 "$JNIGUARD" check --policy "$POLICY" app-1.jar
    run -0 "$JNIGUARD" check --policy "$POLICY" app-2.jar
    assert_line 'policy: 2 allowed, 0 denied, 0 undecided'
}

@test "a file that is allowed or denied already gets no rule" {
    extend '{"allow": [{"dir": "/opt/new", "class": "Main"}]}' trace
    assert_output "$(<old.json)"
    extend '{"allow": [], "deny": ["/opt/new"]}' trace
    assert_output "$(<old.json)"
    assert_equal "$(<warnings)" 'jniguard: /opt/new/libnew.so gets no rule, because deny[0] /opt/new denies it'
    exporting app/libcodec.so run
    extend "{\"allow\": [], \"deny\": [{\"sha256\": \"$(digest app/libcodec.so)\"}]}" app trace
    refute_output --partial '// '
    assert_output --partial libnew.so
}

@test "a new rule keeps the digest or the class that the old one requires of that path" {
    local old new
    old=$(digest trace) new=$(digest "$JNIGUARD")
    extend '{"allow": [{"dir": "/opt/new", "class": "Other"}]}' trace
    assert_line '    { "file": "/opt/new/libnew.so", "class": "Main" }'
    load_record 1 /opt/new/libnew.so loaded '"class":null' >by_native_code
    extend "$(<old.json)" by_native_code
    assert grep -q 'its new rule lets any class load it too' warnings
    extend "{\"allow\": [{\"sha256\": \"$old\"}, {\"dir\": \"/opt/new\", \"sha256\": \"$old\"}]}" trace
    assert_output "$(<old.json)"
    assert grep -q 'the policy requires its digest and the trace has none' warnings
    load_record 1 /opt/new/libnew.so denied "\"needs_rule\":[{\"path\":\"/opt/new/libnew.so\",\"sha256\":\"$new\"}]" >trace
    extend "$(<old.json)" --denied trace
    assert_output --partial $'{ "file": "/opt/new/libnew.so",\n      "sha256": ["'"$new"'"] }'
}

@test "an invalid policy is refused with its place, and nothing is printed" {
    write_policy '{"alow": []}'
    run -2 "$JNIGUARD" learn --policy "$POLICY" trace
    assert_output "jniguard: $POLICY:1:2: unknown key \"alow\"; did you mean \"allow\"?"
}
