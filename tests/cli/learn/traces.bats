#!/usr/bin/env bats
# The rules that `learn` makes from handwritten traces.
# shellcheck disable=SC2016 # some file names contain dollar signs
# bats file_tags=quick
load ../../helpers/common
load ../../fixtures/cli/records

setup() {
    cd -P "$BATS_TEST_TMPDIR" || return
    ONE=$(printf '%064d' 1) TWO=$(printf '%064d' 2)
}

# need PATH [DIGEST]: a load of a file that no built-in rule covers.
need() {
    load_record 1 "$1" loaded "\"needs_rule\":[{\"path\":\"$1\"${2:+,\"sha256\":\"$2\"}}]"
}

# Learns from the file "trace": `output` has one rule to a line, `stderr` the warnings.
learn_rules() {
    run -0 --separate-stderr "$JNIGUARD" learn "$@" trace
    echo "$output" >policy.json
    "$JNIGUARD" check --policy policy.json >/dev/null
    output=$(jq -r '.allow[] | [.file, .dir, .name, .versions, .sha256[]?] | map(values) | join(" ")' policy.json)
}

@test "the temporary names of real libraries count as random, and versions do not" {
    run -0 "$BUILD/tests/random_name"
    assert_output "0 failures"
}

@test "each file that needs a rule gets one with its exact path, once and in order" {
    load_record 1 /jdk/libnio.so loaded '"needs_rule":[]' >trace
    load_record 2 /z/libtop.so loaded '"needs_rule":[{"path":"/z/libtop.so"},{"path":"/libdep.so"}]' >>trace
    { need /z/libtop.so && need /opt/3.40.1.0/x86_64/liba.so "$ONE"; } >>trace
    learn_rules
    assert_output "/libdep.so
/opt/3.40.1.0/x86_64/liba.so
/z/libtop.so"
    assert_equal "${stderr?}" ""
    assert_equal "$(tac trace | "$JNIGUARD" learn)" "$(cat policy.json)"
}

@test "a run that needs no rule gives an empty list" {
    start_record >trace
    learn_rules
    assert_equal "$(jq -c . policy.json)" '{"version":1,"allow":[]}'
}

@test "random names and directories become one glob, pinned to every digest seen" {
    {
        need /tmp/jni1234567890123/lib9876543210987.so "$TWO"
        need /tmp/jni4567890123456/lib6543210987654.so "$ONE"
        need /tmp/jni7890123456789/lib3210987654321.so "$TWO"
    } >trace
    learn_rules
    assert_output "/tmp/jni* lib*.so $ONE $TWO"
}

@test "a path with forty random directories still gets a rule" {
    need "$(printf '/jni1234567890123%.0s' {1..40})/liba.so" "$ONE" >trace
    learn_rules
    assert_output "$(printf '/jni*%.0s' {1..40}) liba.so $ONE"
}

@test "a random name with no digest is not widened, and draws a warning" {
    { need /tmp/lib1234567890123.so && need /tmp/lib4567890123456.so nonsense; } >trace
    learn_rules
    assert_output "/tmp/lib1234567890123.so
/tmp/lib4567890123456.so"
    assert_regex "$stderr" "lib1234567890123.so looks temporary, but the trace has no digest"
}

@test "what was denied, or would have been, is admitted only with --denied" {
    { load_record 1 /x/liba.so denied && load_record 2 /x/libb.so loaded '"would":"denied"'; } >trace
    learn_rules
    assert_output ''
    assert_regex "$stderr" "/x/liba.so was denied in the trace, so it gets no rule.*/x/libb.so was denied"
    learn_rules --denied
    assert_output $'/x/liba.so\n/x/libb.so'
    assert_regex "$stderr" "/x/liba.so was denied in the trace, and this policy allows it"
}

@test "no rule is widened so far that it covers a denied file" {
    { need /x/liba.so.1.2 && need /y/libb.so.1.2 && load_record 2 /x/liba.so.1.9 denied; } >trace
    learn_rules
    assert_output $'/x/liba.so.1.2\n/y/libb.so.1 true'
    learn_rules --dirs
    assert_output $'/y\n/x/liba.so.1.2'
}

@test "a policy for odd names is valid, and admits those files" {
    local names=('$HOME/${HOME}.so' 'a$$b/$.so' 'a**b/*.so' $'\xff/\xfe.so' 'end / a ' $'"\\\n/é\t\'')
    for name in "${names[@]}"; do
        mkdir "${name%/*}"
        cp "$JNIGUARD_SHIM" "$name"
        hex=$(printf '%s' "$PWD/$name" | od -An -v -tx1 | tr -d ' \n')
        load_record 1 /odd loaded "\"needs_rule\":[{\"path\":\"/odd\",\"path_hex\":\"$hex\"}]"
    done >trace
    learn_rules
    assert_output --partial "$PWD/a\$\$b/\$.so"
    assert_output --partial "$PWD/a**b/*.so"
    assert_equal "$(grep -c 'matches more than that file' <<<"$stderr")" 1
    run "$JNIGUARD" check --policy policy.json "${names[@]}"
    assert_equal "$(grep -c '^  allowed by allow' <<<"$output")" "${#names[@]}"
}

@test "a text trace or an empty trace gives no policy" {
    run -2 --separate-stderr "$JNIGUARD" learn - <<<'jniguard: loaded /a.so'
    assert_output ""
    assert_regex "$stderr" "standard input is a trace in text format"
    run -2 "$JNIGUARD" learn /dev/null
    assert_output --partial "no trace record"
}
