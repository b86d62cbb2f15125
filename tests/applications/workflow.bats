#!/usr/bin/env bats
# The README's way from a trace to an enforced policy, on real programs and with no edit.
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

# need PACKAGE FILE
need() { [[ -e $2 ]] || skip "$1 is not installed; see scripts/setup"; }

# guarded PROGRAM TRACE [OPTION]...: calls the function PROGRAM with a prefix for its command.
guarded() {
    JNIGUARD_LAST_TRACE=$WORK/$2.jsonl
    "$1" "$JNIGUARD" run --trace "$JNIGUARD_LAST_TRACE" "${@:3}" --
}

assert_no_problems() {
    report
    assert_success
}

# assert_workflow PROGRAM PROOF PLANTED
# PROGRAM leaves its output in $output, which matches PROOF if it worked. PLANTED is the name of a
# library that it looks for in ./first before anywhere else.
assert_workflow() {
    local program=$1 proof=$2 planted=$WORK/first/$3

    guarded "$program" traced
    assert_output --regexp "$proof"
    assert_no_problems

    "$JNIGUARD" learn "$JNIGUARD_LAST_TRACE" >"$POLICY"
    guarded "$program" enforced --policy "$POLICY"
    assert_output --regexp "$proof"
    assert_no_problems

    build_shared "$planted" library.c '-DNAME="planted"'
    guarded "$program" planted --policy "$POLICY"
    refute_output --partial 'constructor planted'
    jniguard_refute_loaded "$planted"
    report
    assert_failure 1
    assert_line "  denied: $planted"
}

# assert_quiet PROGRAM: its text shows none of its probes.
assert_quiet() {
    rm -f first/*
    "$1" "$JNIGUARD" run --
    refute_output --regexp 'jniguard: (failed|warning)'
}

# assert_unpacked PATTERN: under the policy, the library came from a temporary file of such a name.
assert_unpacked() {
    JNIGUARD_LAST_TRACE=$WORK/enforced.jsonl jniguard_assert_onload "$WORK/temp/$1" ok
}

# configure_tomcat PROTOCOL
configure_tomcat() {
    need libtcnative-1 "$SYSTEM_DIRECTORY/libtcnative-1.so"
    mkdir conf logs webapps
    echo "<Server port='-1'><Listener className='org.apache.catalina.core.AprLifecycleListener'/>
        <Service name='Catalina'><Connector address='127.0.0.1' port='0' protocol='$1'/>
        <Engine name='Catalina' defaultHost='localhost'><Host name='localhost' appBase='webapps'/>
        </Engine></Service></Server>" >conf/server.xml
}

# serve COMMAND...: $output is Tomcat's log, and then the status with which it answered a request.
serve() {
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
    serve "$@" "${JAVA[0]}" "${OPTIONS[@]}" -Duser.language=en "-Dcatalina.home=$WORK" \
        -cp "$(printf '%s:' "$JARS"/tomcat9-*.jar)" org.apache.catalina.startup.Bootstrap start
}

@test "Tomcat 9 with tcnative's sockets" {
    need libtomcat9-java "$JARS/tomcat9-catalina.jar"
    configure_tomcat org.apache.coyote.http11.Http11AprProtocol
    assert_workflow tomcat9 'Loaded Apache Tomcat Native library.*http-apr.*answered 404' libtcnative-1.so
}

tomcat10() {
    CATALINA_HOME=/usr/share/tomcat10 CATALINA_BASE=$WORK CATALINA_OPTS="${OPTIONS[*]} -Duser.language=en" \
        serve "$@" /usr/share/tomcat10/bin/catalina.sh run
}

@test "Tomcat 10 with tcnative, through catalina.sh" {
    need tomcat10-common /usr/share/tomcat10/bin/catalina.sh
    ((JAVA_RELEASE >= 11)) || skip "Tomcat 10.1 needs JDK 11"
    configure_tomcat HTTP/1.1
    # Debian 12's tcnative is too old for its Tomcat 10. Either message has the library's own answer.
    assert_workflow tomcat10 '(Loaded Apache Tomcat Native library|incompatible version) \[[1-9].*answered 404' \
        libtcnative-1.so
}

tomcat10_alone() {
    local OPTIONS=("${JAVA[@]:1}" "-Djava.library.path=$WORK/first")
    tomcat10 "$@"
}

@test "Tomcat 10 without tcnative" {
    need tomcat10-common /usr/share/tomcat10/bin/catalina.sh
    ((JAVA_RELEASE >= 11)) || skip "Tomcat 10.1 needs JDK 11"
    configure_tomcat HTTP/1.1
    guarded tomcat10_alone traced
    assert_output --regexp 'not found on the java.library.path.*answered 404'
    assert_no_problems
}

# compile CLASS CLASS-PATH: makes that fixture what java_program runs.
compile() {
    MAIN=$1 CLASS_PATH=classes:$2
    mkdir -p classes
    "$JAVA_HOME/bin/javac" -cp "$CLASS_PATH" -d classes "$FIXTURES/java/$MAIN.java"
}

java_program() { run "$@" "${JAVA[0]}" "${OPTIONS[@]}" -cp "$CLASS_PATH" "$MAIN"; }

@test "Netty with epoll, which it unpacks from a JAR" {
    local source=$ROOT/build/netty/transport-native machine name jars
    need libnetty-java "$JARS/netty-transport-native-epoll.jar"
    [[ -d $source-epoll ]] || skip "Netty's source is not in build/netty; see scripts/setup"
    machine=$(uname -m)
    name=libnetty_transport_native_epoll_${machine/aarch64/aarch_64}

    # Debian builds no native code for Netty. This puts it where upstream's JAR has it.
    mkdir -p native/META-INF/native
    fixture_cc -w -shared -fPIC -fvisibility=hidden -I"$source-unix-common/src/main/c" \
        -o "native/META-INF/native/$name.so" "$source"-{epoll,unix-common}/src/main/c/*.c
    "$JAVA_HOME/bin/jar" cf native.jar -C native .
    rm -r native

    jars=$(printf '%s.jar:' "$JARS"/netty-{common,buffer,resolver,transport{,-native-{epoll,unix-common}}})
    compile EpollEcho "$jars$JARS/jctools-core.jar:native.jar"
    assert_workflow java_program 'EpollSocketChannel: to and fro' "$name.so"
    assert_unpacked "$name*.so"
    assert_quiet java_program
}

# Debian's and not the one on PATH, which may have a jansi beside it that is found before ./first.
MAVEN=/usr/share/maven/bin/mvn

maven() {
    MAVEN_SKIP_RC=1 MAVEN_OPTS=${OPTIONS[*]} run "$@" "$MAVEN" --offline --settings settings.xml \
        -Dmaven.repo.local=repository validate
}

@test "Maven, which looks for jansi" {
    need maven "$MAVEN"
    echo '<settings/>' >settings.xml
    echo '<project><modelVersion>4.0.0</modelVersion>
        <groupId>example</groupId><artifactId>empty</artifactId><version>1</version></project>' >pom.xml
    assert_workflow maven 'BUILD SUCCESS' libjansi.so
    assert_quiet maven
}

@test "RocksDB, which tries a library for each codec" {
    local source=$ROOT/build/rocksdb/java/src/main/java
    [[ -d $source ]] || skip "RocksDB's source is not in build/rocksdb; see scripts/setup"
    local name=librocksdbjni-linux-$HOSTTYPE.so
    # The probes are in its Java code. Its own library takes long to build, so this stands in for it.
    library_from "classes/${name/-x86_64/64}" 'int Java_org_rocksdb_RocksDB_version(void) { return 7 << 16; }'
    echo 'public class Rocks { public static void main(String[] words) {
        org.rocksdb.RocksDB.loadLibrary(); System.out.println("RocksDB " + org.rocksdb.RocksDB.rocksdbVersion()); } }' >Rocks.java
    "$JAVA_HOME/bin/javac" -J-Xmx512m -nowarn -sourcepath "$source" -d classes Rocks.java
    MAIN=Rocks CLASS_PATH=classes
    assert_workflow java_program 'RocksDB 7.0.0' libxpress.so
    assert_quiet java_program
    run -1 "$JNIGUARD" report --check --strict traced.jsonl
    assert_line '  failed (not_found): libxpress.so'
}

@test "JNA with libm, and sqlite-jdbc with a library that it unpacks" {
    need libjna-java "$JARS/jna.jar"
    need libxerial-sqlite-jdbc-java "$JARS/sqlite-jdbc.jar"
    need libxerial-sqlite-jdbc-jni "$SYSTEM_DIRECTORY/jni/libsqlitejdbc.so"
    install -D -t "bundle/org/sqlite/native/Linux/$(uname -m)" "$SYSTEM_DIRECTORY/jni/libsqlitejdbc.so"
    OPTIONS+=("-Djna.boot.library.path=$SYSTEM_DIRECTORY/jni")
    compile CosineQuery "bundle:$JARS/jna.jar:$JARS/sqlite-jdbc.jar"
    assert_workflow java_program '13 cos pi = -13' libm.so
    assert_unpacked 'sqlite-*'
}

@test "a policy that is learned from a JAR, with no run, admits what sqlite-jdbc unpacks from it" {
    need libjna-java "$JARS/jna.jar"
    need libxerial-sqlite-jdbc-java "$JARS/sqlite-jdbc.jar"
    need libxerial-sqlite-jdbc-jni "$SYSTEM_DIRECTORY/jni/libsqlitejdbc.so"
    local machine sqlite
    machine=$(uname -m)
    sqlite=bundle/org/sqlite/native/Linux/$machine/libsqlitejdbc.so
    install -D "$SYSTEM_DIRECTORY/jni/libsqlitejdbc.so" "$sqlite"
    "$JAVA_HOME/bin/jar" cf native.jar -C bundle .
    "$JNIGUARD" learn native.jar "$SYSTEM_DIRECTORY"/jni/libjnidispatch* >"$POLICY"
    OPTIONS=("${JAVA[@]:1}" "-Djava.io.tmpdir=$WORK/temp" "-Djna.boot.library.path=$SYSTEM_DIRECTORY/jni")
    compile CosineQuery "native.jar:$JARS/jna.jar:$JARS/sqlite-jdbc.jar"
    guarded java_program enforced --policy "$POLICY"
    assert_output --partial '13 cos pi = -13'
    assert_no_problems
    assert_unpacked 'sqlite-*'

    echo changed >>"$sqlite"
    "$JAVA_HOME/bin/jar" cf native.jar -C bundle .
    guarded java_program changed --policy "$POLICY"
    report
    assert_line --regexp "^  denied: $WORK/temp/sqlite-"
}
