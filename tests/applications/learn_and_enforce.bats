#!/usr/bin/env bats
# Follows the README on real programs: trace a run, learn a policy from the trace, and enforce the policy unedited.
# bats file_tags=jvm
load ../helpers/jvm

SYSTEM_DIRECTORY=/usr/lib/$(cc -print-multiarch)
JARS=/usr/share/java

setup() {
    enter_work_directory
    mkdir first temp
    OPTIONS=("${JAVA[@]:1}" "-Djava.io.tmpdir=$WORK/temp" "-Djna.library.path=$WORK/first"
        "-Djava.library.path=$WORK/first:$SYSTEM_DIRECTORY/jni:$SYSTEM_DIRECTORY")
    export JAVA_HOME
}

teardown() { stop_tomcat KILL; }

# needs_package PACKAGE FILE: skips the test unless FILE, which PACKAGE installs, exists.
needs_package() { [[ -e $2 ]] || skip "$1 is not installed; see scripts/setup"; }

# run_traced PROGRAM TRACE [OPTION]...: runs a program under `jniguard run OPTION...`, tracing to TRACE.jsonl.
# PROGRAM is a shell function that puts its arguments in front of the command that it runs.
run_traced() {
    JNIGUARD_LAST_TRACE=$WORK/$2.jsonl
    "$1" "$JNIGUARD" run --trace "$JNIGUARD_LAST_TRACE" "${@:3}" --
}

assert_no_problems() {
    report
    assert_success
}

# assert_learns_and_enforces PROGRAM SUCCESS-PATTERN PLANTED
# Traces the shell function PROGRAM, learns a policy, and asserts that PROGRAM still works under the policy:
# its $output must match SUCCESS-PATTERN. Then plants a library named PLANTED in ./first, the directory that
# PROGRAM searches first, and asserts that the policy denies it.
assert_learns_and_enforces() {
    local program=$1 success_pattern=$2 planted=$WORK/first/$3

    run_traced "$program" traced
    assert_output --regexp "$success_pattern"
    assert_no_problems

    "$JNIGUARD" learn "$JNIGUARD_LAST_TRACE" >"$POLICY"
    run_traced "$program" enforced --policy "$POLICY"
    assert_output --regexp "$success_pattern"
    assert_no_problems

    build_shared "$planted" library.c '-DNAME="planted"'
    run_traced "$program" planted --policy "$POLICY"
    refute_output --partial 'constructor planted'
    jniguard_refute_loaded "$planted"
    report
    assert_failure 1
    assert_reported denied "$planted"
}

# assert_quiet PROGRAM: asserts that the shim prints no failure or warning for the optional libraries that
# PROGRAM probes for.
assert_quiet() {
    rm -f first/*
    "$1" "$JNIGUARD" run --
    refute_output --regexp 'jniguard: (failed|warning)'
}

# assert_unpacked PATTERN: asserts that the run under the policy loaded a temporary file that matches PATTERN.
assert_unpacked() {
    JNIGUARD_LAST_TRACE=$WORK/enforced.jsonl jniguard_assert_onload "$WORK/temp/$1" ok
}

# configure_tomcat PROTOCOL
configure_tomcat() {
    needs_package libtcnative-1 "$SYSTEM_DIRECTORY/libtcnative-1.so"
    mkdir conf logs webapps
    echo "<Server port='-1'><Listener className='org.apache.catalina.core.AprLifecycleListener'/>
        <Service name='Catalina'><Connector address='127.0.0.1' port='0' protocol='$1'/>
        <Engine name='Catalina' defaultHost='localhost'><Host name='localhost' appBase='webapps'/>
        </Engine></Service></Server>" >conf/server.xml
}

# run_tomcat COMMAND...: starts Tomcat, sends it one request and stops it. Sets $output to Tomcat's log,
# followed by "answered" and the HTTP status.
run_tomcat() {
    local port answer
    start_tomcat "$@"
    if port=$(grep -m1 -oP 'auto-1-\K[0-9]+' log); then
        answer=$(curl --silent --noproxy '*' --max-time 60 --output /dev/null \
            --write-out 'answered %{http_code}' "http://127.0.0.1:$port/")
    fi
    stop_tomcat TERM
    output="$(<log) ${answer:-}"
}

tomcat9() {
    run_tomcat "$@" "${JAVA[0]}" "${OPTIONS[@]}" -Duser.language=en "-Dcatalina.home=$WORK" \
        -cp "$(printf '%s:' "$JARS"/tomcat9-*.jar)" org.apache.catalina.startup.Bootstrap start
}

@test "a learned policy works for Tomcat 9 with tcnative's sockets" {
    needs_package libtomcat9-java "$JARS/tomcat9-catalina.jar"
    configure_tomcat org.apache.coyote.http11.Http11AprProtocol
    assert_learns_and_enforces tomcat9 'Loaded Apache Tomcat Native library.*http-apr.*answered 404' libtcnative-1.so
}

tomcat10() {
    CATALINA_HOME=/usr/share/tomcat10 CATALINA_BASE=$WORK CATALINA_OPTS="${OPTIONS[*]} -Duser.language=en" \
        run_tomcat "$@" /usr/share/tomcat10/bin/catalina.sh run
}

@test "a learned policy works for Tomcat 10 with tcnative, started by catalina.sh" {
    needs_package tomcat10-common /usr/share/tomcat10/bin/catalina.sh
    ((JAVA_RELEASE >= 11)) || skip "Tomcat 10.1 needs JDK 11"
    configure_tomcat HTTP/1.1
    # Debian 12's tcnative is too old for its Tomcat 10, so accept "incompatible version" too. Both messages
    # quote the version that the library returned, which shows that it was loaded.
    assert_learns_and_enforces tomcat10 '(Loaded Apache Tomcat Native library|incompatible version) \[[1-9].*answered 404' \
        libtcnative-1.so
}

tomcat10_without_tcnative() {
    local OPTIONS=("${JAVA[@]:1}" "-Djava.library.path=$WORK/first")
    tomcat10 "$@"
}

@test "the report finds no problem when Tomcat 10 probes for tcnative and runs without it" {
    needs_package tomcat10-common /usr/share/tomcat10/bin/catalina.sh
    ((JAVA_RELEASE >= 11)) || skip "Tomcat 10.1 needs JDK 11"
    configure_tomcat HTTP/1.1
    run_traced tomcat10_without_tcnative traced
    assert_output --regexp 'not found on the java.library.path.*answered 404'
    assert_no_problems
}

# compile_main_class CLASS CLASS-PATH: compiles fixtures/java/CLASS.java, and makes java_program run it.
compile_main_class() {
    MAIN=$1 CLASS_PATH=classes:$2
    mkdir -p classes
    compile_java -cp "$CLASS_PATH" -d classes "$FIXTURES/java/$MAIN.java"
}

java_program() { run "$@" "${JAVA[0]}" "${OPTIONS[@]}" -cp "$CLASS_PATH" "$MAIN"; }

@test "a learned policy works for Netty, which unpacks its epoll library from a JAR" {
    local source=$ROOT/build/netty/transport-native machine name jars
    needs_package libnetty-java "$JARS/netty-transport-native-epoll.jar"
    [[ -d $source-epoll ]] || skip "Netty's source is not in build/netty; see scripts/setup"
    machine=$(uname -m)
    name=libnetty_transport_native_epoll_${machine/aarch64/aarch_64}

    # Debian ships Netty without native code, so build the epoll library and pack it as upstream's JAR does.
    mkdir -p native/META-INF/native
    fixture_cc -w -shared -fPIC -fvisibility=hidden -I"$source-unix-common/src/main/c" \
        -o "native/META-INF/native/$name.so" "$source"-{epoll,unix-common}/src/main/c/*.c
    "$JAVA_HOME/bin/jar" cf native.jar -C native .
    rm -r native

    jars=$(printf '%s.jar:' "$JARS"/netty-{common,buffer,resolver,transport{,-native-{epoll,unix-common}}})
    compile_main_class EpollEcho "$jars$JARS/jctools-core.jar:native.jar"
    assert_learns_and_enforces java_program 'EpollSocketChannel: to and fro' "$name.so"
    assert_unpacked "$name*.so"
    assert_quiet java_program
}

# Use Debian's Maven. Another Maven on PATH may bundle a jansi library, which it would find before ./first.
MAVEN=/usr/share/maven/bin/mvn

maven() {
    MAVEN_SKIP_RC=1 MAVEN_OPTS=${OPTIONS[*]} run "$@" "$MAVEN" --offline --settings settings.xml \
        -Dmaven.repo.local=repository validate
}

@test "a learned policy works for Maven, which probes for jansi" {
    needs_package maven "$MAVEN"
    echo '<settings/>' >settings.xml
    echo '<project><modelVersion>4.0.0</modelVersion>
        <groupId>example</groupId><artifactId>empty</artifactId><version>1</version></project>' >pom.xml
    assert_learns_and_enforces maven 'BUILD SUCCESS' libjansi.so
    assert_quiet maven
}

@test "a learned policy works for RocksDB, which probes for each compression library" {
    local source=$ROOT/build/rocksdb/java/src/main/java
    [[ -d $source ]] || skip "RocksDB's source is not in build/rocksdb; see scripts/setup"
    local name=librocksdbjni-linux-$HOSTTYPE.so
    # RocksDB's native library is slow to build, so use a stub. The probes under test are in its Java code.
    library_from "classes/${name/-x86_64/64}" 'int Java_org_rocksdb_RocksDB_version(void) { return 7 << 16; }'
    echo 'public class Rocks { public static void main(String[] words) {
        org.rocksdb.RocksDB.loadLibrary(); System.out.println("RocksDB " + org.rocksdb.RocksDB.rocksdbVersion()); } }' >Rocks.java
    compile_java -nowarn -sourcepath "$source" -d classes Rocks.java
    MAIN=Rocks CLASS_PATH=classes
    assert_learns_and_enforces java_program 'RocksDB 7.0.0' libxpress.so
    assert_quiet java_program
    run -1 "$JNIGUARD" report --check --strict traced.jsonl
    assert_reported 'failed (not_found)' 'libxpress.so'
}

@test "a learned policy works for JNA, which opens libm, and for sqlite-jdbc, which unpacks its library" {
    needs_package libjna-java "$JARS/jna.jar"
    needs_package libxerial-sqlite-jdbc-java "$JARS/sqlite-jdbc.jar"
    needs_package libxerial-sqlite-jdbc-jni "$SYSTEM_DIRECTORY/jni/libsqlitejdbc.so"
    install -D -t "bundle/org/sqlite/native/Linux/$(uname -m)" "$SYSTEM_DIRECTORY/jni/libsqlitejdbc.so"
    OPTIONS+=("-Djna.boot.library.path=$SYSTEM_DIRECTORY/jni")
    compile_main_class CosineQuery "bundle:$JARS/jna.jar:$JARS/sqlite-jdbc.jar"
    assert_learns_and_enforces java_program '13 cos pi = -13' libm.so
    assert_unpacked 'sqlite-*'
}

@test "a policy learned from a JAR, without a run, allows the library that sqlite-jdbc unpacks from that JAR" {
    needs_package libjna-java "$JARS/jna.jar"
    needs_package libxerial-sqlite-jdbc-java "$JARS/sqlite-jdbc.jar"
    needs_package libxerial-sqlite-jdbc-jni "$SYSTEM_DIRECTORY/jni/libsqlitejdbc.so"
    local machine sqlite
    machine=$(uname -m)
    sqlite=bundle/org/sqlite/native/Linux/$machine/libsqlitejdbc.so
    install -D "$SYSTEM_DIRECTORY/jni/libsqlitejdbc.so" "$sqlite"
    "$JAVA_HOME/bin/jar" cf native.jar -C bundle .
    "$JNIGUARD" learn native.jar "$SYSTEM_DIRECTORY"/jni/libjnidispatch* >"$POLICY"
    OPTIONS=("${JAVA[@]:1}" "-Djava.io.tmpdir=$WORK/temp" "-Djna.boot.library.path=$SYSTEM_DIRECTORY/jni")
    compile_main_class CosineQuery "native.jar:$JARS/jna.jar:$JARS/sqlite-jdbc.jar"
    run_traced java_program enforced --policy "$POLICY"
    assert_output --partial '13 cos pi = -13'
    assert_no_problems
    assert_unpacked 'sqlite-*'

    echo changed >>"$sqlite"
    "$JAVA_HOME/bin/jar" cf native.jar -C bundle .
    run_traced java_program changed --policy "$POLICY"
    report
    assert_reported denied 'native.jar!/org/sqlite/native/Linux/'
}
