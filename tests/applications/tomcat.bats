#!/usr/bin/env bats
# Runs Debian's Tomcat 10 on loopback, with two web applications that both load one JNI library.
# bats file_tags=jvm
load ../helpers/jvm

export CATALINA_HOME=/usr/share/tomcat10

deploy() {
    mkdir -p "webapps/$1/WEB-INF/classes"
    cp Native*.class "webapps/$1/WEB-INF/classes/"
    echo '<web-app xmlns="https://jakarta.ee/xml/ns/jakartaee" version="5.0">
        <servlet><servlet-name>n</servlet-name><servlet-class>Native</servlet-class></servlet>
        <servlet-mapping><servlet-name>n</servlet-name><url-pattern>/*</url-pattern></servlet-mapping>
    </web-app>' >"webapps/$1/WEB-INF/web.xml"
}

setup() {
    [[ -f $CATALINA_HOME/bin/catalina.sh ]] || skip "Tomcat 10 is not installed; see scripts/setup"
    ((JAVA_RELEASE >= 11)) || skip "Tomcat 10.1 needs JDK 11"
    enter_work_directory
    mkdir conf logs temp
    build_library "$WORK/native/libshared.so"
    compile_java -cp "$CATALINA_HOME/lib/*" -d . "$FIXTURES/java/Native.java"
    deploy shop
    deploy billing
    echo '<Context><WatchedResource>WEB-INF/web.xml</WatchedResource></Context>' >conf/context.xml
    echo '<Server port="-1"><Service name="Catalina">
        <Connector address="127.0.0.1" port="0"/>
        <Engine name="Catalina" defaultHost="localhost" backgroundProcessorDelay="1">
            <Host name="localhost" appBase="webapps"/>
        </Engine></Service></Server>' >conf/server.xml

    JNIGUARD_LAST_TRACE=$WORK/trace.jsonl
}

# start JNIGUARD-ARGUMENT...
start() {
    CATALINA_BASE=$WORK JAVA_HOME=$JAVA_HOME CATALINA_OPTS="${JAVA[*]:1} -Dlibrary=$WORK/native/libshared.so" \
        start_tomcat "$JNIGUARD" "$@" -- "$CATALINA_HOME/bin/catalina.sh" run
    PORT=$(grep -m1 -oP 'auto-1-\K[0-9]+' log)
}

teardown() { stop_tomcat KILL; }

get() { curl --silent --noproxy '*' --max-time 60 "http://127.0.0.1:$PORT$1"; }

@test "a conflict between web applications names their contexts, and a redeployed application loads its library again" {
    start run --policy "$ROOT/policy/examples/tomcat.json" --trace "$JNIGUARD_LAST_TRACE"
    assert_equal "$(get /shop/)" loaded
    assert_regex "$(get /billing/)" 'already loaded in another classloader'
    jniguard_assert_loaded libshared.so /shop
    jniguard_assert_conflict libshared.so /billing

    touch -d '1 minute ago' webapps/shop/WEB-INF/web.xml
    await_log 'Reloading Context with name \[/shop\] is completed'
    # Retry with garbage collections, because the old class loader of /shop owns the library until it is collected.
    for _ in {1..50}; do
        [[ $(get /shop/) == loaded ]] && break
        get /billing/collect
    done
    assert_trace libshared.so 'select(.result == "loaded" or .event == "unload") | [.event, .loader.name]' \
        '["load","/shop"]' '["unload","/shop"]' '["load","/shop"]'

    run "$JNIGUARD" report --check "$JNIGUARD_LAST_TRACE"
    assert_failure 1
    assert_output --regexp 'owned by /shop#[0-9]+, so /billing#[0-9]+ cannot load it too'
}

@test "after a redeploy, explain names the thread that keeps the old loader alive" {
    start explain
    assert_equal "$(get /shop/leak)" loaded
    touch -d '1 minute ago' webapps/shop/WEB-INF/web.xml
    await_log 'Reloading Context with name \[/shop\] is completed'
    get /billing/collect
    assert_regex "$(get /shop/)" 'already loaded in another classloader'
    stop_tomcat TERM
    run grep -A3 '^jniguard: ' log
    assert_line -n 0 --regexp 'libshared.so is owned by /shop#[0-9]+, which the thread "poller" keeps alive'
    assert_line --partial '  fix      stop that thread'
}
