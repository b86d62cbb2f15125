#!/usr/bin/env bats
# Runs Debian's builds of popular JNI libraries on real work, under an enforcing policy.
# bats file_tags=jvm
load ../helpers/jvm

JNI_DIRECTORY=/usr/lib/$(cc -print-multiarch)/jni

setup_file() {
    local jar
    for jar in sqlite-jdbc snappy-java lz4-java zstd-jni jna; do
        [[ -f /usr/share/java/$jar.jar ]] || return 0
        JARS+=/usr/share/java/$jar.jar:
    done
    export JARS=$JARS$BATS_FILE_TMPDIR
    compile_java -cp "$JARS" -d "$BATS_FILE_TMPDIR" "$FIXTURES/java/RealWork.java"
}

setup() {
    [[ ${JARS:-} == *"$BATS_FILE_TMPDIR" ]] || skip "Debian's JNI libraries are not installed; see scripts/setup"
    enter_work_directory
    ZSTD=$(realpath "$(dpkg -L libzstd-jni1 | grep -m1 '\.so')")
    write_policy "{\"allow\": [\"$JNI_DIRECTORY\", {\"dir\": \"${ZSTD%/*}\", \"name\": \"libzstd-jni*\"}, \"lib\"]}"
    WORKER=("${JAVA[@]}" -cp "$JARS" "-Djava.library.path=$JNI_DIRECTORY:${ZSTD%/*}"
        "-Djna.boot.library.path=$JNI_DIRECTORY")
}

@test "sqlite-jdbc, snappy-java, lz4-java and zstd-jni work under the policy" {
    jniguard_run --policy "$POLICY" "${WORKER[@]}" RealWork sqlite snappy lz4 zstd
    assert_output $'sqlite: 13\nsnappy: true\nlz4: true\nzstd: true'
    assert_trace libsqlitejdbc.so 'select(.result == "loaded") | .class' org.sqlite.SQLiteJDBCLoader
    jniguard_assert_onload libsqlitejdbc.so ok
    jniguard_assert_loaded libsnappyjava.so
    jniguard_assert_loaded liblz4-java.so
    jniguard_assert_loaded "$ZSTD"
    jniguard_refute_warning
}

@test "an empty policy denies the libraries of sqlite-jdbc, snappy-java, lz4-java and zstd-jni" {
    write_policy '{"allow": []}'
    jniguard_run --policy "$POLICY" "${WORKER[@]}" RealWork sqlite snappy lz4 zstd
    refute_output --regexp ': (13|true)'
    for library in libsqlitejdbc.so libsnappyjava.so liblz4-java.so "$ZSTD"; do
        jniguard_assert_denied "$library"
    done
}

@test "the policy applies to the libraries that JNA opens" {
    build_library "$WORK/lib/libgood.so"
    build_library "$WORK/other/libbad.so"
    jniguard_run --policy "$POLICY" "${WORKER[@]}" RealWork "$WORK/lib/libgood.so" "$WORK/other/libbad.so"
    assert_line "$WORK/lib/libgood.so: good"
    assert_output --partial "jniguard: denied $WORK/other/libbad.so"
    refute_line 'constructor bad'
    assert_trace libgood.so 'select(.event == "load") | [.kind, .api]' '["plain","jna"]'
    jniguard_assert_onload 'libjnidispatch*' ok
}

# bundle_sqlite LIBRARY: copies LIBRARY into ./bundle, at the path that it has in sqlite-jdbc's upstream JAR.
# Debian removes the native code from its JARs.
bundle_sqlite() {
    local inside
    inside=bundle/org/sqlite/native/Linux/$(uname -m)
    mkdir -p "$inside" && cp "$1" "$inside/libsqlitejdbc.so"
}

@test "the example policy allows a library unpacked to /tmp only if its digest matches" {
    local digest
    digest=$(sha256sum <"$JNI_DIRECTORY/libsqlitejdbc.so" | cut -d' ' -f1)
    local command=(--policy "$ROOT/policy/examples/unpacked.json" {SQLITE,SNAPPY,ZSTD}"_SHA256=$digest"
        "${JAVA[@]}" -cp "bundle:$JARS" -Djava.library.path= -Djava.io.tmpdir=/tmp RealWork sqlite)
    bundle_sqlite "$JNI_DIRECTORY/libsqlitejdbc.so"
    jniguard_run "${command[@]}"
    assert_output 'sqlite: 13'
    assert_trace '/tmp/sqlite-*' 'select(.event == "load") | [.result, .sha256]' "[\"loaded\",\"$digest\"]"

    echo tampered >>bundle/org/sqlite/native/Linux/*/libsqlitejdbc.so
    jniguard_run "${command[@]}"
    jniguard_assert_denied '/tmp/sqlite-*'
}
