#!/usr/bin/env bats
# `jniguard learn` on archives. tests/applications/learn_and_enforce.bats enforces such a policy on real libraries.
load ../../helpers/jar
load ../../fixtures/cli/records

setup() {
    enter_work_directory
    exporting app/here/libcodec.so Java_Codec_run
    for_musl app/musl/codec.bin Java_Codec_run
    jars dll app/codec.dll
    mkdir boot
    jars pack boot/codec.jar app
    jars store app.jar boot
}

# query FILTER: runs jq on a policy from standard input, without its comments.
query() { sed '/^ *\/\//d' | jq -rc "$1"; }

@test "each digest has a comment with its entry and platform, and no directory" {
    jars named odd.jar $'a\n"x"\xe2\x80\xa8/libx.so' "$(cc -print-file-name=libm.so.6)"
    run -0 "$JNIGUARD" learn "$PWD/app.jar" odd.jar
    assert_output --partial "// app.jar!/codec.jar!/here/libcodec.so ($ARCH-glibc)
      \"$(digest app/here/libcodec.so)\",
      // app.jar!/codec.jar!/musl/codec.bin ($ARCH-musl)
      \"$(digest app/musl/codec.bin)\","
    echo "$output" >"$POLICY"
    run -0 "$JNIGUARD" check --policy "$POLICY" app.jar odd.jar
    assert_line 'policy: 3 allowed, 0 denied, 0 undecided'
}

@test "each build for Linux is admitted by its digest, wherever it is unpacked" {
    "$JNIGUARD" learn app.jar app >"$POLICY"
    run query '.processes, (.allow[] | keys[], .sha256[])' <"$POLICY"
    assert_output "$(printf '%s\n' jvm sha256 && digest app/here/libcodec.so && digest app/musl/codec.bin)"
    install -D app/here/libcodec.so temp/codec123.tmp
    run -0 "$JNIGUARD" check --policy "$POLICY" temp/codec123.tmp
    echo changed >>temp/codec123.tmp
    run -1 "$JNIGUARD" check --policy "$POLICY" temp/codec123.tmp
    assert_output --partial denied
}

@test "an archive and a trace make one policy" {
    load_record 1 /opt/libz.so loaded '"needs_rule":[{"path":"/opt/libz.so"}]' >trace
    "$JNIGUARD" learn app.jar trace >"$POLICY"
    run query '.allow[] | [.file, (.sha256 | length)]' <"$POLICY"
    assert_output $'[null,2]\n["/opt/libz.so",0]'
}

@test "a JAR with no library gives a valid policy, and says so" {
    mkdir plain
    jars pack plain.jar plain
    run -0 --separate-stderr "$JNIGUARD" learn plain.jar
    assert_equal "$(jq -c .allow <<<"$output")" '[]'
    assert_regex "${stderr:-}" 'found no bundled library for Linux'
}

@test "a damaged entry is named and gives status 1, and an unusable archive gives no policy" {
    jars store app.jar app
    jars corrupt app.jar musl/codec.bin
    run -1 --separate-stderr "$JNIGUARD" learn app.jar
    assert_equal "$(query '.allow[].sha256[]' <<<"$output")" "$(digest app/here/libcodec.so)"
    assert_regex "${stderr:-}" 'app.jar!/musl/codec.bin is no usable entry'
    head -c 300 app.jar >cut.jar
    run -2 --separate-stderr "$JNIGUARD" learn cut.jar
    assert_output ''
    assert_regex "${stderr:-}" 'cut.jar is no usable ZIP archive'
}
