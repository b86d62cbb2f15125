#!/usr/bin/env bats
# Tests how `jniguard check --policy` judges bundled libraries, whose place at run time is unknown.
# bats file_tags=quick
load ../../helpers/jar

setup() {
    enter_work_directory
    exporting app/native/libcodec.so Java_Codec_run
    jars pack app.jar app
    OWN="\"sha256\": \"$(digest app/native/libcodec.so)\""
    STALE="\"sha256\": \"$(digest app.jar)\""
}

# assert_verdict VERDICT ALLOW [DENY [ARGUMENT]...]: ALLOW and DENY are the contents of the policy's lists.
assert_verdict() {
    write_policy "{\"allow\": [$2], \"deny\": [${3:-}]${SETTINGS:-}}"
    facts '.libraries[].verdict' --policy "$POLICY" app.jar "${@:4}"
    assert_equal "$2 / ${3:-}: $output $status" "$2 / ${3:-}: $1 $([[ $1 == denied ]] && echo 1 || echo 0)"
}

@test "a rule that needs no location decides" {
    assert_verdict allowed "{$OWN}"
    assert_verdict allowed '"/"'
    assert_verdict allowed '{"name": "libcodec*.so"}' "{$STALE}, {\"name\": \"libother.so\"}"
    assert_verdict denied ''
    assert_verdict denied "{$STALE}"
    assert_verdict denied '"/"' "{$OWN}"
    assert_verdict denied '"/opt"' '{"name": "libcodec*"}'
}

@test "a library is denied if no location could make a rule match" {
    assert_verdict denied "{\"dir\": \"/tmp\", \"name\": \"libcodec*.so\", $STALE}"
    assert_verdict denied '{"file": "/usr/lib/libother.so.1", "versions": true}, {"dir": "/tmp", "name": "libother*.so"}'
}

@test "a verdict that depends on the place or the name of the copy is left open" {
    assert_verdict undecided '"/opt/app/lib"'
    assert_verdict undecided '{"file": "/opt/app/libcodec.so"}'
    assert_verdict undecided "{\"dir\": \"/tmp\", \"name\": \"libcodec*.so\", $OWN}"
    assert_verdict undecided '{"name": "codec-*-libcodec.so"}'
    assert_verdict undecided '{"name": "jna*.tmp"}'
    assert_verdict undecided "{$OWN}" '"/tmp"'
    run -0 "$JNIGUARD" check --policy "$POLICY" app.jar --quiet
    assert_output --regexp '^0 faults in .*; the notes leave 1 question open$'
    run -0 "$JNIGUARD" check --policy "$POLICY" app.jar
    assert_line -n 0 'note (cannot_tell): cannot tell whether the policy allows app.jar!/native/libcodec.so: deny[0] /tmp depends on where the file is when it is loaded'
}

@test "a class or a loader decides once it is given" {
    assert_verdict undecided '{"class": "com.*"}'
    assert_verdict allowed '{"class": "com.*"}' '' --class com.Codec
    assert_verdict denied '{"class": "com.*"}' '' --class org.Codec
    assert_verdict undecided '"/"' '{"loader": "web*"}'
    assert_verdict denied '"/"' '{"loader": "web*"}' --loader webapp
    assert_verdict allowed '"/"' '{"loader": "web*"}' --loader app
}

@test "the settings scope and strict can leave a verdict open" {
    SETTINGS=', "strict": true' assert_verdict undecided "{$OWN}"
    SETTINGS=', "scope": "jni"' assert_verdict denied ''
    exporting app/native/libcodec.so for_jna
    jars pack app.jar app
    SETTINGS=', "scope": "jni"' assert_verdict undecided ''
}

@test "a denial names the digest, counts only on a target, and can be waived" {
    for_riscv app/riscv/libcodec.so Java_Codec_run
    jars pack app.jar app
    write_policy "{\"allow\": [{$OWN}]}"
    run -1 "$JNIGUARD" check --policy "$POLICY" app.jar
    assert_line -n 0 --partial "fails (denied): the policy denies app.jar!/riscv/libcodec.so, whose SHA-256 is $(digest app/riscv/libcodec.so); no rule can allow it"
    run -0 "$JNIGUARD" check --policy "$POLICY" app.jar --target "$ARCH-glibc"
    assert_line 'policy: 1 allowed, 0 denied, 0 undecided'
    run -0 "$JNIGUARD" check --policy "$POLICY" app.jar --ignore '*/riscv/*'
}

@test "a library that is named beside a JAR is judged where it lies" {
    write_policy '{"allow": ["app"]}'
    facts '.libraries[].verdict' --policy "$POLICY" app.jar app/native/libcodec.so
    assert_output $'undecided\nallowed'
}
