#!/usr/bin/env bats
# Tests `jniguard inventory` on traces of a real JVM.
# shellcheck disable=SC2016 # jq has variables too
# bats file_tags=jvm
load ../../helpers/inventory

setup() {
    enter_work_directory
    mkdir tmp
    library_from lib/libdep.so.1.2 'int dep(void) { return 42; }' -Wl,-soname,libdep.so.1
    ln -s libdep.so.1.2 lib/libdep.so.1
    library_from native/linux/libfoo.so 'int dep(void); int Java_App_f(void) { return dep(); }' \
        lib/libdep.so.1 "-Wl,-rpath,$WORK/lib,--build-id=0xabcdef01,-soname,libfoo.so"
    FOO=$(digest native/linux/libfoo.so)
    cp native/linux/libfoo.so .
}

# pom GROUP ARTIFACT VERSION
pom() {
    mkdir -p "native/META-INF/maven/$1/$2"
    printf '#Generated\r\nversion=%s\r\ngroupId=%s\r\nartifactId=%s\r\n' "$3" "$1" "$2" >"native/META-INF/maven/$1/$2/pom.properties"
}

# unpack_from JAR: packs the application and runs it.
unpack_from() {
    [[ -d classes ]] || application 'System.load(unpack("/linux/libfoo.so"));'
    pack "$1" classes native
    record_run "${JAVA[@]}" "-Djava.io.tmpdir=$WORK/tmp" -cp "$1" App
}

@test "the list is every file that the process had mapped as code" {
    application 'System.load(new File("libfoo.so").getAbsolutePath());
        Files.write(Paths.get("maps"), Files.readAllBytes(Paths.get("/proc/self/maps")));'
    record_run "${JAVA[@]}" -cp classes App
    listed '' .path
    assert_equal "$(sort <<<"$output")" "$(awk '$2 ~ /x/ && $6 ~ /^\// { print $6 }' maps | sort -u)"
    listed '' '"\(.sha256)  \(.path)"'
    assert sha256sum --check --quiet <<<"$output"
    listed /libjvm.so .origin.kind
    assert_output jdk
}

@test "a deleted copy is traced to its JAR entry, with Maven coordinates and dependencies" {
    pom com.example codec 1.2+b
    unpack_from codec-1.2+b.jar
    listed /libfoo '.path, .state, .sha256, .build_id, .soname, .asked_by[], .origin.entry, .origin.purl, .dependencies[0]'
    assert_output "$(printf '%s\n' "$WORK/tmp/libfoo*.so" gone "$FOO" abcdef01 libfoo.so App \
        'codec-1.2+b.jar!/linux/libfoo.so' 'pkg:maven/com.example/codec@1.2%2Bb' "$WORK/lib/libdep.so.1.2")"
    listed /libdep '.state, .sha256, .soname, .direct, .origin.kind'
    assert_output "$(printf '%s\n' unchanged "$(digest lib/libdep.so.1.2)" libdep.so.1 false unknown)"
    run -0 "$JNIGUARD" inventory trace
    assert_line -n 1 --regexp "/libfoo\*.so +codec-1.2\+b.jar!/linux/libfoo.so \(com.example:codec:1.2\+b\) +App +gone +libfoo.so +abcdef01 +$FOO$"
}

@test "a shaded JAR gets only coordinates that fit the library or the JAR" {
    pom org.other util 9 && pom org.more logging 8
    unpack_from all-2.0.jar
    listed /libfoo .origin.purl
    assert_output pkg:generic/all@2.0
    rm trace && install -D libfoo.so native/linux/libfoo.so
    pom org.other util 9 && pom com.example app 2.0 && pom org.foo foo 3
    unpack_from app-2.0.jar
    listed /libfoo .origin.purl
    assert_output pkg:maven/org.foo/foo@3
}

@test "a JAR without a pom has its coordinates from its place in Maven's repository" {
    unpack_from "home/.m2/repository/com/example/codec/1.0/codec-1.0-linux.jar"
    listed /libfoo .origin.purl
    assert_output pkg:maven/com.example/codec@1.0
}

@test "a JAR of another class loader is found too" {
    application 'System.load(unpack("/linux/libfoo.so"));'
    mkdir outer
    echo 'public class Outer { public static void main(String[] no) throws Exception {
        new java.net.URLClassLoader(new java.net.URL[] {new java.io.File("plugins/p.jar").toURI().toURL()})
            .loadClass("App").getMethod("main", String[].class).invoke(null, (Object) no); } }' >Outer.java
    compile_java -d outer Outer.java
    pack plugins/p.jar classes native
    record_run "${JAVA[@]}" -cp outer Outer
    listed /libfoo .origin.entry
    assert_output "$WORK/plugins/p.jar!/linux/libfoo.so"
}

@test "a library that ran from outside is flagged if a JAR brings its own" {
    application 'System.loadLibrary("foo");'
    library_from system/libfoo.so "$FUNCTION"
    pack app.jar classes native
    record_run "${JAVA[@]}" -Djava.library.path=system -cp app.jar App
    run -0 "$JNIGUARD" inventory trace
    assert_line "$WORK/system/libfoo.so ran from the system, although a JAR brings its own as app.jar!/linux/libfoo.so"
    listed '' '.bundled_copy // empty'
    assert_output 'app.jar!/linux/libfoo.so'
}

@test "two runs give the same output in every format, alone or together" {
    unpack_from app.jar
    mv trace first
    record_run "${JAVA[@]}" "-Djava.io.tmpdir=$WORK/tmp" -cp app.jar App
    local format
    for format in text json cyclonedx; do
        run -0 "$JNIGUARD" inventory --format $format first
        assert_output "$("$JNIGUARD" inventory --format $format trace)"
        assert_output "$("$JNIGUARD" inventory --format $format trace first)"
    done
}

@test "CycloneDX is valid against the published schema, and its graph names only its components" {
    pom com.example codec 1.2
    unpack_from codec-1.2.jar
    echo changed >>lib/libdep.so.1.2
    "$JNIGUARD" inventory --format cyclonedx trace >whole.json
    run -0 jq -r '[.components[]."bom-ref", "application"] as $known | ($known | length == (unique | length)),
        ([.dependencies[] | .ref, .dependsOn[]] - $known | length),
        (.dependencies[] | select(.ref | endswith("libfoo*.so")).dependsOn[0])' whole.json
    assert_output $'true\n0\n'"$WORK/lib/libdep.so.1.2"
    local schemas=$ROOT/build/cyclonedx
    [[ -d $schemas ]] || skip "needs scripts/fetch cyclonedx"
    command -v jsonschema >/dev/null || skip "needs jsonschema (Debian: python3-jsonschema)"
    sed 3d trace | "$JNIGUARD" inventory --format cyclonedx >incomplete.json || (($? == 1))
    jq '.components[0].hashes[0].alg = "SHA256"' whole.json >wrong.json
    # Cut the references to the other two schemas, which the validator would download.
    jq 'walk(if type == "object" and (."$ref" | strings | test("^[a-z]")) // false then {} else . end)' \
        "$schemas"/bom-1.6.*json >schema.json
    run -0 jsonschema -i whole.json -i incomplete.json schema.json
    run -1 jsonschema -i wrong.json schema.json
}
