#!/usr/bin/env bats
# Tests "file" rules, deny rules whose links change, and the rules that a denial suggests.
# shellcheck disable=SC2016,SC2030,SC2031 # dollar signs in names are the point; helpers share $output
load ../helpers/shim

setup_file() {
    build_host
    export MODEL=$BATS_FILE_TMPDIR/libmodel.so
    build_library "$MODEL"
}

setup() { enter_work_directory; }

# verdicts FILE...: creates each file, loads it, and prints "yes" or "no" for whether it loaded.
verdicts() {
    local file
    for file; do
        [[ -e $file ]] || install -D "$MODEL" "$file"
        jniguard_run --policy "$POLICY" "$HOST" open "$WORK/$file"
        [[ $output == *'open: ok' ]] && echo yes || echo no
    done | xargs
}

assert_invalid() {
    write_policy "$1"
    run -1 "$JNIGUARD" check --policy "$POLICY"
    assert_output --partial "$2"
}

@test "a file rule admits one file, with no wildcard or subdirectory" {
    write_policy '{"allow": [{"file": "lib/liba.so"}, {"file": "lib/*.so"}, {"file": "d$x/$${y}.so"}]}'
    assert_equal "$(verdicts lib/liba.so 'lib/*.so' 'd$x/${y}.so')" 'yes yes yes'
    assert_equal "$(verdicts lib/libb.so lib/liba.so.1 lib/sub/liba.so liba.so)" 'no no no no'
}

@test "with versions a file rule also admits dots and digits after the name, and nothing else" {
    write_policy '{"allow": [{"file": "lib/libx.so.1", "versions": true}]}'
    assert_equal "$(verdicts lib/libx.so.1 lib/libx.so.1.2 lib/libx.so.1.20.3)" 'yes yes yes'
    assert_equal "$(verdicts lib/libx.so.{10,2,1.,1..2,1.2a,1.other.so} lib/libx.so lib/libx.so.1.5/libx.so.1)" \
        'no no no no no no no no'
}

@test "a file rule takes variables, links and the other fields as any rule does" {
    install -D "$MODEL" real/liba.so.1.2 && ln -s real/liba.so.1.2 liba.so && ln -s real lib
    write_policy '{"allow": [{"file": "${APP}/liba.so"}, {"file": "lib/libb.so"}, {"file": "libc.so", "class": "A"}]}'
    assert_equal "$(APP=$WORK verdicts liba.so real/libb.so libc.so)" 'yes yes no'
}

@test "a file rule that is contradictory or ambiguous is an error" {
    assert_invalid '{"allow": [{"file": "a.so", "dir": "lib"}]}' '"file" is the whole path'
    assert_invalid '{"allow": [{"dir": "lib", "versions": true}]}' '"versions" goes with "file"'
    assert_invalid '{"allow": [{"file": "a.so", "versions": "yes"}]}' 'must be true or false'
    assert_invalid '{"allow": [{"file": "/tmp/"}]}' 'is a directory'
    assert_invalid '{"allow": [{"file": "$HOME/a.so"}]}' 'write ${HOME}'
    assert_invalid '{"allow": [], "deny": [{"file": "lib/*.so"}]}' 'might deny nothing'
}

@test "every deny rule follows its link when that is switched" {
    install -D "$MODEL" r1/libx.so.1.2 && install -D "$MODEL" r2/libx.so.1.2 && cp "$MODEL" libfirst.so
    local rule others
    others=$(printf '"d%s", ' {1..100})
    for rule in '"current"' '{"file": "current/libx.so.1.2"}' '{"file": "current/libx.so.1", "versions": true}'; do
        ln -sfn r1 current && ln -sfn r2 next
        write_policy "{\"allow\": [\"/\"], \"deny\": [$others $rule]}"
        jniguard_run --policy "$POLICY" "$HOST" open ./libfirst.so rename next current open current/libx.so.1.2
        assert_line --partial "denied $WORK/r2/libx.so.1.2: rule deny[100]"
    done
}

@test "a deny rule follows a parent directory that is moved and linked to" {
    install -D "$MODEL" app/bad/libx.so && cp "$MODEL" libfirst.so && ln -s moved link
    write_policy '{"allow": ["/"], "deny": ["app/bad"]}'
    jniguard_run --policy "$POLICY" "$HOST" open ./libfirst.so rename app moved rename link app open app/bad/libx.so
    assert_line --partial "denied $WORK/moved/bad/libx.so: rule deny[0]"
}

# Loads the file under an empty policy, and writes a policy with the rule that the denial suggests.
follow_advice() {
    write_policy '{"allow": []}'
    assert_equal "$(verdicts "$1")" no
    jniguard_run --policy "$POLICY" "$HOST" open "$WORK/$1"
    [[ $output =~ add\ (\{.*\})\ to ]]
    RULE=${BASH_REMATCH[1]}
    write_policy "{\"allow\": [$RULE]}"
}

@test "a denial suggests a rule for that file alone, ready to paste" {
    local file
    for file in lib/liba.so 'odd "dir"/*${x}.so' 'lib/end '; do
        follow_advice "$file"
        assert_equal "$(verdicts "$file" "${file%/*}/other.so" "${file%/*}/sub/${file##*/}")" 'yes no no'
    done
}

@test "for a temporary name or a shared directory the suggested rule has the digest" {
    mkdir -m 1777 shared
    follow_advice shared/liba-4302162345086076042.so
    assert_equal "$RULE" "{\"dir\": \"$WORK/shared\", \"name\": \"liba-*.so\", \"sha256\": \"$(digest "$MODEL")\"}"
    follow_advice shared/liba.so
    assert_equal "$RULE" "{\"file\": \"$WORK/shared/liba.so\", \"sha256\": \"$(digest "$MODEL")\"}"
}

@test "a message about digests says whose digest it gives" {
    cp "$MODEL" liba.so
    write_policy "{\"allow\": [{\"sha256\": \"$(digest /dev/null)\"}]}"
    run -1 "$JNIGUARD" check --policy "$POLICY" liba.so
    assert_output --partial "lists other digests than this file's, which is $(digest liba.so)"
    write_policy "{\"allow\": [\"/\"], \"deny\": [{\"sha256\": \"$(digest liba.so)\"}]}"
    run -1 "$JNIGUARD" check --policy "$POLICY" liba.so
    assert_output --partial "forbids it by its content: this file's SHA-256 is $(digest liba.so); fix: use another library"
}

@test "a path in a suggested command is one word for the shell" {
    local directory="it's \$(touch ran);x" word
    mkdir "$directory"
    fixture_cc -shared -fPIC -o "$directory/libt.so" -x c - \
        <<<'__thread char big[100000] __attribute__((tls_model("initial-exec"))); char *f(void) { return big; }'
    run "$JNIGUARD" run "$HOST" open "$WORK/$directory/libt.so"
    [[ $output =~ LD_PRELOAD=(\'.*libt.so\') ]]
    eval "word=${BASH_REMATCH[1]}"
    assert_equal "$word" "$WORK/$directory/libt.so"
}

@test "a directory that anyone can write to is never suggested for a search path" {
    build_library shared/libdep.so
    build_library shared/libtop.so -Lshared -ldep
    run -1 "$JNIGUARD" check shared/libtop.so
    assert_output --partial "add $WORK/shared to LD_LIBRARY_PATH"
    chmod 1777 shared
    run -1 "$JNIGUARD" check shared/libtop.so
    assert_output --partial 'anyone can write to that directory; fix: if you trust the file, move it'
    refute_output --partial 'to LD_LIBRARY_PATH'
}

@test "a restart is advised only where it would make the rule allow the file" {
    install -D "$MODEL" r1/libx.so.1.2 && install -D "$MODEL" r2/libx.so.1.3 && cp "$MODEL" r1/libother.so
    cp "$MODEL" libfirst.so
    ln -s r1 current && ln -s r2 next && ln -s libx.so.1.2 r1/libx.so.1 && ln -s libother.so r1/link
    write_policy '{"allow": [{"file": "libfirst.so"}, {"file": "current/libx.so.1", "versions": true}]}'
    jniguard_run --policy "$POLICY" "$HOST" open ./libfirst.so rename r1/link r1/libx.so.1 open current/libx.so.1 \
        rename next current open current/libx.so.1.3
    assert_line --regexp "denied $WORK/r2/libx.so.1.3: .*restart"
    assert_line --partial "denied $WORK/r1/libother.so"
    refute_line --regexp "denied $WORK/r1/libother.so: .*restart"
}
