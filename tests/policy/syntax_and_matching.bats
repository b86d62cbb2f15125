#!/usr/bin/env bats
# Tests how a policy is read and how files are matched against it, without the shim or a linker.
# shellcheck disable=SC2016,SC1111,SC1112 # ${VAR} and curly quotes are meant for the policy
# shellcheck disable=SC2030,SC2031 # helpers run in the subshell of the test that calls them
load ../helpers/common

ONE=1111111111111111111111111111111111111111111111111111111111111111
TWO=abcdefabcdefabcdefabcdefabcdefabcdefabcdefabcdefabcdefabcdefabcd

setup() {
    cd -P "$BATS_TEST_TMPDIR" || return
    VERDICTS=$BUILD/tests/policy_verdicts
    POLICY=$PWD/policy.json
}

policy() {
    printf '%s' "$1" >"$POLICY"
}

# verdicts ARGUMENT... compares the verdicts with the lines on standard input.
verdicts() {
    local expected
    expected=$(cat)
    run -0 "$VERDICTS" "$POLICY" "$@"
    assert_output "$expected"
}

# refused LINE:COLUMN START_OF_CAUSE checks that the current policy is refused with that error.
refused() {
    run -1 "$VERDICTS" "$POLICY"
    assert_output --partial "$POLICY:$1: $2"
    assert_equal "${#lines[@]}" 1
}

# refuses TEXT LINE:COLUMN START_OF_CAUSE does the same for a policy with this text.
refuses() {
    policy "$1"
    refused "${@:2}"
}

# refuses_rule RULE START_OF_CAUSE [COLUMN] does the same for one allow rule, which starts line 2.
refuses_rule() {
    refuses $'{"allow": [\n'"$1]}" "2:${3:-1}" "$2"
}

refuses_deny_rule() {
    refuses $'{"allow": [], "deny": [\n'"$1]}" "2:${3:-1}" "$2"
}

shared_object() {
    "${CC:-cc}" -shared -fPIC -o "$1" -x c - <<<"void _exit(int); $2"
}

# ---- Settings

@test "only allow is required, and the defaults enforce" {
    policy '{"allow": []}'
    verdicts <<<"mode=enforce one_loader=enforce scope=all strict=0 allow=0 deny=0"
}

@test "every setting is read, in any case" {
    policy '{"$schema": "x", "version": 1.0, "mode": "Audit", "one_loader": "OFF", "scope": "JNI",
             "strict": true, "allow": ["/a", "/b"], "deny": ["/c"]}'
    verdicts <<<"mode=audit one_loader=off scope=jni strict=1 allow=2 deny=1"
}

@test "a wrong setting is refused with a list of the valid values" {
    refuses '{"mode": "off", "allow": []}' 1:2 '"mode" must be "enforce" or "audit", not the string "off"'
    refuses '{"scope": null, "allow": []}' 1:2 '"scope" must be "all" or "jni", not null'
    refuses '{"one_loader": false, "allow": []}' 1:2 '"one_loader" must be "enforce", "audit" or "off"'
    refuses '{"processes": "java", "allow": []}' 1:2 '"processes" must be "all" or "jvm"'
    refuses '{"other_writers": "allow", "allow": []}' 1:2 '"other_writers" must be "deny_public", "warn" or "deny"'
    refuses '{"strict": "true", "allow": []}' 1:2 '"strict" must be true or false'
    refuses '{"allow": "/opt"}' 1:2 '"allow" must be a list'
    refuses '{"allow": [], "deny": null}' 1:15 '"deny" must be a list'
    refuses '{"deny": []}' 1:1 'the policy has no "allow"'
}

@test "an unknown version is reported rather than the unknown keys that it may have" {
    refuses '{"future": 1, "version": 2, "allow": []}' 1:15 'unsupported version'
    refuses '{"version": 1.5, "allow": []}' 1:2 'unsupported version'
    refuses '{"version": "1", "allow": []}' 1:2 '"version" must be the number 1'
}

@test "a misspelt key gets a suggestion, and any other unknown key gets the list of keys" {
    refuses '{"allow": [], "dney": []}' 1:15 'unknown key "dney"; did you mean "deny"?'
    refuses '{"allow": [], "Deny": []}' 1:15 'unknown key "Deny"; did you mean "deny"?'
    refuses '{"allow": [], "oneLoader": 1}' 1:15 'unknown key "oneLoader"; did you mean "one_loader"?'
    refuses_rule '{"directory": "/a"}' 'unknown key "directory"; did you mean "dir"?' 2
    refuses_rule '{"path": "/a"}' 'unknown key "path"; use "dir", "file", "versions", "name", "class", "loader" or "sha256"' 2
}

@test "a duplicate key is refused, however it is spelt" {
    refuses $'{"deny": ["/a"],\n"allow": [],\n "d\\u0065ny": []}' 3:2 'duplicate key "deny"'
    refuses_rule '{"dir": "/a", "dir": "/"}' 'duplicate key "dir"' 15
}

# ---- Encodings, comments and syntax errors

@test "every Unicode encoding and line ending gives the same policy" {
    local encoding mark end
    for encoding in UTF-8 UTF-16LE UTF-16BE UTF-32LE UTF-32BE; do
        for mark in '' $'\xef\xbb\xbf'; do
            for end in $'\n' $'\r\n' $'\r'; do
                printf '%s' "$mark"'{"allow": ["/é 😀"], // note'"$end"'"deny": ["/é 😀/x"]}'"$end" |
                    iconv -f UTF-8 -t "$encoding" >"$POLICY"
                verdicts '/é 😀/a.so' '/é 😀/x/a.so' <<<$'allowed by allow[0] /é 😀\ndenied by deny[0] /é 😀/x'
            done
        done
    done
}

@test "comments and trailing commas are ignored, but not inside strings" {
    policy '# first
            { /* "allow": ["/"], */ "allow": ["/a/*/b", "/c//d#e", // "/"
              {"dir": "/f",},], "strict": false/**/, } // last'
    verdicts /a/x/b/l.so '/c/d#e/l.so' /f/l.so /l.so <<'END'
allowed by allow[0] /a/*/b
allowed by allow[1] /c//d#e
allowed by allow[2] dir=/f
no rule
END
}

@test "a position counts lines of any ending, and characters rather than bytes" {
    refuses $'\xef\xbb\xbf{\r\n\r"allow": ["/é😀", 5]}' 3:18 'this value must be a rule: a directory or an object, not a number'
}

@test "a legacy code page and broken UTF-16 are refused" {
    refuses $'{"allow": ["/caf\xe9"]}' 1:17 'the byte 0xE9 is not UTF-8'
    printf '{\0\n\0\0\xd8}\0' >"$POLICY"
    refused 2:1 'a broken UTF-16 character'
    printf '{\0}' >"$POLICY"
    refused 1:2 'a broken UTF-16 character'
}

@test "curly quotes are reported as the cause wherever they are" {
    refuses '{“allow”: []}' 1:2 'a curly quote (U+201C)'
    refuses_rule '"/a”' 'a curly quote (U+201D)' 4
    refuses_rule '"/a”, "/b"' 'a curly quote (U+201D)' 4
    refuses_rule '"“/a”"' '"“/a”" starts with a blank or a quote'
}

@test "a NUL cannot cut a string or the file short" {
    refuses_rule '"/\u0000opt"' '\u0000 would cut this string short' 3
    refuses_rule '"/\u00zzopt"' 'a backslash that starts no valid JSON escape' 3
    printf '{"allow": []}\0"deny"' >"$POLICY"
    refused 1:14 'a NUL character'
}

@test "broken JSON is refused with its place and cause" {
    refuses '' 1:1 'the policy is empty'
    refuses '["/a"]' 1:1 'this value must be a policy, which is an object in { }, not a list'
    refuses '"allow": []' 1:1 'this value must be a policy, which is an object in { }'
    refuses '{"allow": []}, "deny": []' 1:14 "text after the '}' that closes the policy"
    refuses '{"allow": ["/a"' 1:16 'the file ends before all brackets are closed'
    refuses '{allow: []}' 1:2 'allow is not a JSON value; put keys and strings in double quotes'
    refuses '{"strict": True}' 1:12 'True is not a JSON value'
    refuses '{"allow" []}' 1:10 'invalid JSON; look here for a missing or extra comma, colon or bracket'
    refuses $'{"allow":\xc2\xa0[]}' 1:10 'the character U+00A0'
    refuses '{"allow": [] /* "deny"}' 1:14 'this comment never ends'
    refuses $'{"allow": [], //\xe2\x80\xa8"deny": []\n}' 1:17 'the character U+2028 is not allowed here'
    refuses_rule '"/a" "/b"' 'invalid JSON' 6
    refuses_rule '"/a",,' 'invalid JSON' 6
    refuses '{"allow": [,]}' 1:12 'invalid JSON'
    refuses '{"allow": [{,}]}' 1:14 'invalid JSON'
    refuses_rule "'/a'" "'/a' is not a JSON value; put keys and strings in double quotes"
    refuses_rule '/opt/lib' '/opt/lib is not a JSON value'
    refuses_rule '"/a' 'a string does not end on its line' 6
    refuses_rule '"C:\lib"' 'a backslash that starts no valid JSON escape; paths use /' 4
    refuses_rule '"/\ud83d"' 'a backslash that starts no valid JSON escape' 3
}

@test "control characters that cJSON would accept are refused" {
    refuses_rule $'"/a\n/b"' 'a string does not end on its line' 4
    refuses_rule $'"/a\tb"' 'the character U+0009' 4
    refuses_rule $'\b"/a"' 'the character U+0008'
}

@test "an escaped quote or backslash does not change where a string ends" {
    policy '{"allow": ["/a\"//b", "/c\\", "/d\\u0000"]} // "/"'
    verdicts '/a"/b/l.so' '/c\/l.so' '/d\u0000/l.so' <<'END'
allowed by allow[0] /a"//b
allowed by allow[1] /c\
allowed by allow[2] /d\u0000
END
}

@test "version 1.0 is read where cJSON and strtod disagree about the decimal point" {
    shared_object comma.so 'const char **localeconv(void) { static const char *point = ","; return &point; }'
    policy '{"version": 1.0, "allow": ["/a"]}'
    LD_PRELOAD=./comma.so verdicts /a/l.so <<<"allowed by allow[0] /a"
}

@test "a file with more than 500,000 values is refused before cJSON allocates them" {
    { echo '{"allow": [' && yes 0, | head -500000 && echo ']}'; } >"$POLICY"
    refused 500000:1 'more than 500,000 values'
}

@test "control characters from a policy stay out of the message" {
    refuses '{"a\n\u001b[2J": 1}' 1:2 'unknown key "a\n\x1b[2J"'
}

@test "50,000 rules are read, and one more is refused" {
    { echo '{"allow": [' && seq -f '"/nonexistent/%.0f",' 50000 && echo '], "deny": []}'; } >"$POLICY"
    verdicts /nonexistent/50000/a.so <<<"allowed by allow[49999] /nonexistent/50000"
    sed -i 's|"deny": \[|&"/a"|' "$POLICY"
    refused 50002:13 'more than 50,000 rules'
}

@test "4 MiB are read, and one more byte is refused" {
    printf '{"allow": []}%*s' $((4 * 1024 * 1024 - 13)) '' >"$POLICY"
    verdicts /a.so <<<"no rule"
    echo >>"$POLICY"
    run -1 "$VERDICTS" "$POLICY"
    assert_output --partial "$POLICY: the policy is larger than 4 MiB"
}

@test "more than 32 levels are refused" {
    refuses_rule "$(printf '[%.0s' {1..9999})" 'nested more than 32 levels deep' 31
}

@test "a missing file, a directory and a FIFO fail at once" {
    run -3 "$VERDICTS" "$POLICY"
    assert_output "$POLICY: cannot read the policy: No such file or directory"
    run -3 "$VERDICTS" "$PWD"
    assert_output --partial "$PWD: this is a directory"
    mkfifo "$POLICY"
    run -1 timeout 20 "$VERDICTS" "$POLICY"
    assert_output --partial "$POLICY: this is a pipe or a device"
}

# ---- Ambiguous rules are refused

@test "an empty rule, field or digest list is refused" {
    refuses_rule '{}' 'an empty rule would match every file'
    refuses_rule '""' 'an empty string is not a directory'
    refuses_rule '{"dir": null}' '"dir" must be a string, not null' 2
    refuses_rule '{"name": ""}' '"name" is empty' 2
    refuses_rule '{"sha256": []}' '"sha256" lists no digest' 2
    refuses_rule '{"sha256": [1]}' 'this value must be a string' 13
    refuses_rule '{"sha256": "abc"}' '"abc" is not a SHA-256 digest' 2
}

@test "a variable that is unset, empty, relative or holds a star is refused" {
    export EMPTY='' STAR='/opt/*' RELATIVE=app
    refuses_rule '"${NOT_SET}/lib"' 'the variable NOT_SET is not set'
    refuses_rule '"${EMPTY}/lib"' 'the variable EMPTY is empty'
    refuses_rule '"${STAR}/lib"' 'the variable STAR holds a *'
    refuses_rule '"${RELATIVE}/lib"' 'the variable RELATIVE holds the relative path "app"'
    refuses_rule '"${EMPTY:-/opt}"' 'a malformed variable'
    refuses_rule '"$HOME/lib"' '$HOME is not expanded; write ${HOME}'
    HOME='' refuses_rule '"~/lib"' 'the variable HOME is empty'
    refuses_rule '"~other/lib"' "~ stands only for this user's home"
}

@test "an ambiguous or malformed path is refused" {
    refuses_rule '"/opt/*/../lib"' '".." after a * is ambiguous'
    refuses_rule '"/nonexistent/../usr"' '".." follows /nonexistent, which cannot be found'
    refuses_rule '"/opt/**/lib"' '** is not supported'
    refuses_rule '" /opt"' '" /opt" starts with a blank'
    refuses_rule '"/opt "' '"/opt " ends with a blank'
    refuses_rule '"C:\\lib"' '"C:\lib" looks like a Windows path'
    refuses_rule '"file:///opt"' '"file:///opt" is a URL'
    refuses_rule '{"name": "lib/a.so"}' 'a file name has no /' 2
    refuses_rule '{"class": "org/a/*"}' 'a class name has no /' 2
    refuses_rule "\"/$(printf 'a/%.0s' {1..2048})\"" '"dir" is longer than any path'
}

@test "a wildcard other than * is literal in allow, and refused in deny" {
    refuses_deny_rule '"/opt/lib[0-9]"' '[ has no special meaning'
    refuses_deny_rule '{"name": "lib?.so"}' '? has no special meaning' 2
    refuses_deny_rule '"/opt/{a,b}"' '{ has no special meaning'
    policy '{"allow": ["/a?"]}'
    verdicts /ab/l.so '/a?/l.so' <<<$'no rule\nallowed by allow[0] /a?'
}

@test "a decomposed accent is refused unless the disk spells it so" {
    local name=$'cafe\xcc\x81'
    refuses_deny_rule "\"$name\"" "\"/$name\" has the combining character U+0301"
    refuses_deny_rule "{\"name\": \"$name\"}" "\"$name\" has the combining character" 2
    mkdir "$name"
    policy "{\"allow\": [\"$name\"]}"
    verdicts "$PWD/$name/a.so" <<<"allowed by allow[0] $name"
}

@test "a loop of links is an error" {
    ln -s loop loop
    policy '{"allow": ["loop"]}'
    run -3 "$VERDICTS" "$POLICY"
    assert_output --partial "$POLICY:1:12: cannot resolve $PWD/loop: Too many levels"
}

# ---- Matching

@test "a directory covers all below it by whole components, and deny wins" {
    policy '{"allow": ["/o/lib/", "/o/lib/x/y"], "deny": ["/o//lib/./x", "/o/lib/bad.so"]}'
    verdicts /o/lib/a/b.so /o/lib-evil/a.so /o/a.so /o/lib/x/y/a.so /o/lib/xx/a.so /o/lib/bad.so <<'END'
allowed by allow[0] /o/lib/
no rule
no rule
denied by deny[0] /o//lib/./x
allowed by allow[0] /o/lib/
denied by deny[1] /o/lib/bad.so
END
}

@test "variables and the home directory expand, once" {
    policy '{"allow": ["~/lib", "${A}/${B}", "/c$$d", {"name": "${B}.so", "class": "a.B$C", "sha256": "${D}"}]}'
    HOME=/h/ A='/${B}' B=b D=${TWO^^} verdicts /h/lib/a.so '/${B}/b/a.so' '/c$d/a.so' \
        'class=a.B$C' "sha256=$TWO" /b.so <<'END'
allowed by allow[0] ~/lib
allowed by allow[1] ${A}/${B}
allowed by allow[2] /c$$d
allowed by allow[3] name=${B}.so class=a.B$C sha256=abcdefabcdef..., pinned, hashed
END
}

@test "a relative directory starts from the policy's directory, in which a * is literal" {
    mkdir 'con*f'
    POLICY="$PWD/con*f/policy.json"
    policy '{"allow": ["lib", "../other"]}'
    verdicts "$PWD/con*f/lib/a.so" "$PWD/conXf/lib/a.so" "$PWD/lib/a.so" "$PWD/other/a.so" <<'END'
allowed by allow[0] lib
no rule
no rule
allowed by allow[1] ../other
END
}

@test "links in a rule are resolved before .. and before a glob, and a * in their targets is literal" {
    mkdir -p releases/1 'st*r'
    ln -s releases/1 current
    ln -s 'st*r' star
    ln -s not-yet dangling
    policy '{"allow": ["current/*/lib", "current/../shared", "star", "dangling/lib"]}'
    verdicts "$PWD"/{releases/1/x/lib,releases/shared,shared,stor,not-yet/lib}/a.so <<'END'
allowed by allow[0] current/*/lib
allowed by allow[1] current/../shared
no rule
no rule
allowed by allow[3] dangling/lib
END
}

@test "a denied directory stays denied when it is created, becomes a link, or is linked anew" {
    mkdir -p lib/{one,two}
    policy '{"allow": ["lib"], "deny": ["lib/new"]}'
    verdicts 'run=mkdir lib/new' "$PWD"/lib/{new,one}/a.so \
        'run=rmdir lib/new && ln -s one lib/new' "$PWD"/lib/{one,one-more}/a.so \
        'run=ln -sfn two lib/new' "$PWD"/lib/{one,two}/a.so <<'END'
denied by deny[0] lib/new
allowed by allow[0] lib
denied by deny[0] lib/new
allowed by allow[0] lib
allowed by allow[0] lib
denied by deny[0] lib/new
END
}

@test "a denied link stays denied when a directory takes its place, however many rules precede it" {
    mkdir -p lib/one
    ln -s one lib/new
    policy "{\"allow\": [\"lib\"], \"deny\": [$(printf '"/x%s",' {1..20}) \"lib/new\"]}"
    verdicts 'run=rm lib/new && mkdir lib/new' "$PWD"/lib/{new,one}/a.so \
        <<<$'denied by deny[20] lib/new\ndenied by deny[20] lib/new'
}

@test "an allowed directory does not follow a link that is made later" {
    mkdir elsewhere
    policy '{"allow": ["lib"]}'
    verdicts 'run=ln -s elsewhere lib' "$PWD/elsewhere/a.so" <<<"no rule"
}

@test "a rule can cover some entries of an archive, or all of them" {
    policy '{"allow": ["/d/app/*/*/base.apk!/lib/arm64-v8a", "/o/x.apk", "/p"], "deny": ["/p/*.zip"]}'
    verdicts /d/app/~~a==/b-c==/base.apk!/lib/{arm64-v8a,x86}/a.so \
        {/d/app/a/base.apk,/o/x.apk,/o/x.apk2,/p/y.apk,/p/y.zip}!/lib/arm64-v8a/a.so <<'END'
allowed by allow[0] /d/app/*/*/base.apk!/lib/arm64-v8a
no rule
no rule
allowed by allow[1] /o/x.apk
no rule
allowed by allow[2] /p
denied by deny[0] /p/*.zip
END
}

@test "a link to an archive is resolved in a rule" {
    touch 1.apk
    ln -s 1.apk current.apk
    policy '{"allow": ["1.apk"], "deny": ["current.apk!/assets"]}'
    verdicts "$PWD"/1.apk!/{lib,assets}/a.so <<<$'allowed by allow[0] 1.apk\ndenied by deny[0] current.apk!/assets'
}

@test "a directory named lib! is not mistaken for the entries of an archive named lib" {
    mkdir lib 'lib!' 'x.apk!' 'missing!' gone
    touch x.apk
    policy '{"allow": ["lib", "x.apk", "missing", "gone"]}'
    verdicts "$PWD"/{lib,x.apk,missing,gone}!/a.so <<<$'no rule\nno rule\nno rule\nno rule'
}

@test "rules that share a directory are told apart by name, and the first match decides" {
    policy '{"allow": [{"dir": "/t", "name": "b*"}, {"dir": "/t", "name": "ab*"}, {"dir": "/t", "name": "*c"}, "/t"]}'
    verdicts /t/{b,x/abc,ac,a} <<'END'
allowed by allow[0] dir=/t name=b*
allowed by allow[1] dir=/t name=ab*
allowed by allow[2] dir=/t name=*c
allowed by allow[3] /t
END
}

@test "class and loader must match, and a rule that almost matches is reported with the key that failed" {
    policy '{"allow": [{"dir": "/a", "class": "org.*", "loader": "*App*"}]}'
    verdicts /a/l.so class=org.B /a/l.so loader=MyApp /a/l.so loader= loader_class=x.AppLoader /a/l.so <<'END'
no rule, but for class in allow[0] dir=/a class=org.* loader=*App*
no rule, but for loader in allow[0] dir=/a class=org.* loader=*App*
allowed by allow[0] dir=/a class=org.* loader=*App*
allowed by allow[0] dir=/a class=org.* loader=*App*
END
}

@test "a deny rule on a class does not match an unknown class" {
    policy '{"allow": ["/"], "deny": [{"class": "*"}]}'
    verdicts /l.so class=A /l.so <<<$'allowed by allow[0] /\ndenied by deny[0] class=*'
}

@test "a file is hashed only when no rule without a digest decides" {
    policy '{"allow": [{"dir": "/t", "name": "s-*.so", "sha256": ["'$ONE'", "'$TWO'"]}, "/t/own"]}'
    verdicts "sha256=$TWO" /t/s-1.so /t/own/s-1.so /t/other.so "sha256=${ONE//1/2}" /t/s-1.so <<'END'
allowed by allow[0] dir=/t name=s-*.so sha256=(2 digests), pinned, hashed
allowed by allow[1] /t/own
no rule
no rule, but for sha256 in allow[0] dir=/t name=s-*.so sha256=(2 digests), hashed
END
}

@test "a file that cannot be hashed matches a deny rule and no allow rule" {
    policy '{"allow": ["/a", {"dir": "/b", "sha256": "'$ONE'"}], "deny": [{"dir": "/a", "sha256": "'$ONE'"}]}'
    verdicts /a/l.so /b/l.so <<'END'
denied by deny[0] dir=/a sha256=111111111111..., pinned, hashed
no rule, but for sha256 in allow[1] dir=/b sha256=111111111111..., hashed
END
}

@test "random policies match as a naive model does" {
    local seed
    for seed in 1 2 3; do
        run -0 "$BUILD/tests/policy_properties" "$seed"
        assert_output --regexp '^agreed on [0-9]{5} allowed, [0-9]{4,} denied, [0-9]{5,} without a rule$'
    done
}

@test "random globs match as a naive matcher does, without its backtracking" {
    run -0 timeout 60 "$BUILD/tests/glob_properties" 1
    assert_output --regexp '^200000 cases agree, [0-9]{5} of them matches$'
}

@test "paths through random links resolve as realpath resolves them" {
    local seed
    for seed in 1 2 3; do
        mkdir "$seed"
        run -0 "$BUILD/tests/policy_links" "$seed" "$seed"
        assert_output --regexp '^agreed on 20000 paths, of which [0-9]{4,} exist$'
    done
}

# ---- Safety inside the host process

@test "threads with small stacks read the deepest policies at once" {
    local path
    path=$(printf '/a%.0s' {1..2000})
    policy "{\"allow\": [\"${path:64}$(printf '/*%.0s' {1..32})\"]}"
    run -0 "$BUILD/tests/policy_threads" "$POLICY" "$path/l.so"
    assert_output "200 allowed, 0 errors"
    policy "{\"allow\": $(printf '[%.0s' {1..31})$(printf ']%.0s' {1..31})}"
    run -0 "$BUILD/tests/policy_threads" "$POLICY" /l.so
    assert_output "0 allowed, 200 errors"
}

@test "no failed allocation leaks, or lets a denied file in" {
    [[ -x $BUILD/tests/policy_faults_glibc ]] || skip "needs glibc's allocator"
    mkdir -p lib/one
    ln -s one lib/new
    policy '{"mode": "audit", "allow": ["${A}", "/a/*/b", {"name": "a*", "class": "b", "sha256": ["'$ONE'", "'$TWO'"]},
             '"$(printf '"/x%s",' {1..40})"'], "deny": ["/c", "${A}/lib/new"]}'
    A=$PWD run -0 "$BUILD/tests/policy_faults_glibc" "$POLICY" "$PWD/lib/one/a.so"
    assert_output --regexp '^failed each of [0-9]{3} allocations$'
}

# ---- The schema and the examples

# agree valid|invalid TEXT... asks both the schema and the parser about each text.
agree() {
    local expected=$1 text count=0 instances=()
    command -v jsonschema >/dev/null || skip "needs jsonschema (Debian: python3-jsonschema)"
    for text in "${@:2}"; do
        count=$((count + 1))
        printf '%s' "$text" >"$count.json"
        instances+=(-i "$count.json")
        run "$VERDICTS" "$PWD/$count.json"
        assert_equal "$text: $status" "$text: $([[ $expected == valid ]] && echo 0 || echo 1)"
    done
    run jsonschema --output pretty "${instances[@]}" "$ROOT/policy/schema.json"
    for ((; count > 0; count--)); do
        if [[ $expected == valid ]]; then
            assert_line "===[SUCCESS]===($count.json)==="
        else
            assert_line "===[ValidationError]===($count.json)==="
        fi
    done
}

export_example_variables() {
    export APP_HOME=/app CATALINA_HOME=/tomcat CATALINA_BASE=/base
    export SQLITE_SHA256=$ONE SNAPPY_SHA256=$TWO ZSTD_SHA256=$TWO
}

@test "the schema accepts what the parser accepts" {
    export_example_variables
    agree valid '{"allow": []}' "$(<"$ROOT/policy/examples/application.json")" \
        "$(<"$ROOT/policy/examples/tomcat.json")" "$(<"$ROOT/policy/examples/unpacked.json")" \
        '{"version": 1.0, "mode": "AUDIT", "scope": "Jni", "processes": "Jvm", "one_loader": "Off", "other_writers": "Deny", "strict": false, "allow": []}' \
        '{"one_loader": "audit", "allow": ["~", "../a b/*/é", "/a.apk!/lib"], "deny": [{"loader": "a/b"}]}' \
        '{"allow": [{"name": "*", "class": "a.B$C", "sha256": ["'"${TWO^^}"'", "${ZSTD_SHA256}"]}]}'
}

@test "the schema refuses what the parser refuses" {
    local texts=('{}' '[]' '{"allow": "/a"}' '{"allow": null}') part
    for part in '"version": 2' '"version": "1"' '"mode": "off"' '"scope": "any"' '"one_loader": true' \
        '"other_writers": "off"' '"processes": "jni"' '"strict": 1' '"$schema": 1' '"Deny": []' '"deny": {}'; do
        texts+=("{\"allow\": [], $part}")
    done
    for part in '""' '{}' 1 null '[]' '" /a"' '"/a "' '"/**"' '"~a"' '"/*/../a"' '{"path": "/a"}' '{"dir": ["/a"]}' \
        '{"name": "a/b"}' '{"class": "a/B"}' '{"loader": ""}' '{"sha256": []}' '{"sha256": "12"}' \
        '{"sha256": ["'$ONE'1"]}'; do
        texts+=("{\"allow\": [$part]}")
    done
    agree invalid "${texts[@]}"
}

@test "the examples allow what they are for, and no more" {
    export_example_variables
    example() {
        "$VERDICTS" "$ROOT/policy/examples/$1.json" "${@:2}" | cut -d' ' -f1 | xargs
    }
    run example application /app/{lib,lib/experimental,bin}/a.so
    assert_output "allowed denied no"
    run example tomcat /tomcat/native/a.so class=org.apache.tomcat.jni.Library /tomcat/native/a.so \
        /base/{native,webapps/shop/WEB-INF/lib,webapps/shop/uploads}/a.so
    assert_output "no allowed allowed allowed no"
    run example unpacked "sha256=$ONE" /tmp/{sqlite-3.40-5f2a-libsqlitejdbc,snappy-1.1-5f2a-libsnappyjava}.so \
        "sha256=$TWO" /tmp/{snappy-1.1-5f2a-libsnappyjava,libzstd-jni-1.5.2-5123,libother}.so
    assert_output "allowed no allowed allowed no"
}
