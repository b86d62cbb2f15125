#!/usr/bin/env bats
# Extracts each recipe from docs/recipes.md, and runs it with its paths moved below $WORK.
load ../helpers/package

setup_file() { build_driver; }

setup() {
    enter_work_directory
    mkdir -p usr/local/{bin,lib,share/jniguard} etc/app var/log/app opt/app
    cp "$JNIGUARD" usr/local/bin/
    cp "$JNIGUARD_SHIM" usr/local/lib/
    cp -r "$ROOT/policy/examples" usr/local/share/jniguard/
    unset JNIGUARD_SHIM
    PATH=$WORK/usr/local/bin:$JAVA_HOME/bin:$PATH
    build_library "$WORK/opt/app/lib/libgood.so"
    build_library "$WORK/downloads/libbad.so"
    echo "{\"allow\": [\"$WORK/opt/app/lib\"]}" >etc/app/policy.json
    STEPS=(load web "$WORK/opt/app/lib/libgood.so" load web "$WORK/downloads/libbad.so")
}

teardown() {
    [[ -z ${TOMCAT:-} ]] || { kill -KILL "$TOMCAT" && wait "$TOMCAT"; } 2>/dev/null || true
}

# recipe HEADING LANGUAGE: prints the first LANGUAGE code block in the section of docs/recipes.md whose
# heading starts with HEADING. Paths such as /usr/local are moved below $WORK.
recipe() {
    awk -v heading="## $1" -v fence="\`\`\`$2" '
        /^## / { here = index($0, heading) == 1 }
        inside && /^```/ { exit }
        inside { print }
        here && $0 == fence { inside = 1 }' "$ROOT/docs/recipes.md" |
        sed -E "s#/(usr/local|etc/app|var/log/app|opt/app)#$WORK&#g" | grep .
}

assert_policy_enforced() {
    export JNIGUARD_LAST_TRACE=$1
    jniguard_assert_loaded libgood.so web
    jniguard_assert_denied libbad.so web
}

@test "systemd accepts the drop-in, and its environment enforces the policy in a JVM" {
    command -v systemd-analyze >/dev/null || skip "systemd is not installed, and scripts/setup leaves it so"
    mkdir -p units/app.service.d
    printf '[Unit]\nDefaultDependencies=no\n[Service]\nExecStart=%s\n' "${JAVA[0]}" >units/app.service
    recipe systemd ini >units/app.service.d/jniguard.conf
    run systemd-analyze verify --man=no units/app.service
    assert_success
    refute_output --regexp 'app\.service'

    local unit environment before
    unit=$(SYSTEMD_LOG_LEVEL=debug systemd-analyze verify --man=no units/app.service 2>/dev/null)
    mapfile -t environment < <(sed -n 's/^\s*Environment: //p' <<<"$unit")
    read -ra before < <(sed -n '/-> ExecStartPre:/{n;s/.*Command Line: //p}' <<<"$unit")
    run -0 env "${environment[@]}" "${before[@]}"
    driver_command
    run -0 env "${environment[@]}" "${DRIVER[@]}" "${STEPS[@]}"
    assert_policy_enforced "$(echo var/log/app/jniguard-[0-9]*.jsonl)"

    echo '{"alow": []}' >etc/app/policy.json
    run -1 env "${environment[@]}" "${before[@]}"
    assert_output --partial 'unknown key "alow"'
}

@test "Tomcat's setenv.sh applies the policy to web applications" {
    local home=/usr/share/tomcat10 port
    [[ -f $home/bin/catalina.sh ]] || skip "Tomcat 10 is not installed; see scripts/setup"
    mkdir -p bin conf logs temp webapps/shop/WEB-INF/classes
    recipe Tomcat sh >bin/setenv.sh
    build_library "$WORK/native/libshared.so"
    compile_java -cp "$home/lib/*" -d webapps/shop/WEB-INF/classes "$FIXTURES/java/Native.java"
    echo '<web-app xmlns="https://jakarta.ee/xml/ns/jakartaee" version="5.0">
        <servlet><servlet-name>n</servlet-name><servlet-class>Native</servlet-class></servlet>
        <servlet-mapping><servlet-name>n</servlet-name><url-pattern>/*</url-pattern></servlet-mapping>
    </web-app>' >webapps/shop/WEB-INF/web.xml
    echo '<Server port="-1"><Service name="Catalina"><Connector address="127.0.0.1" port="0"/>
        <Engine name="Catalina" defaultHost="localhost"><Host name="localhost" appBase="webapps"/>
        </Engine></Service></Server>' >conf/server.xml

    # The recipe must work with CATALINA_HOME unset, when catalina.sh sets the variable without exporting it.
    CATALINA_BASE=$WORK JAVA_HOME=$JAVA_HOME CATALINA_OPTS="${JAVA[*]:1} -Dlibrary=$WORK/native/libshared.so" \
        env -u CATALINA_HOME "$home/bin/catalina.sh" run >log 2>&1 3>&- &
    TOMCAT=$!
    for _ in {1..600}; do
        grep -q 'Server startup in' log && break
        sleep 0.2
    done
    port=$(grep -m1 -oP 'auto-1-\K[0-9]+' log) || fail "Tomcat did not start: $(cat log)"
    assert_equal "$(curl --silent --noproxy '*' --max-time 60 "http://127.0.0.1:$port/shop/")" loaded
    export JNIGUARD_LAST_TRACE=logs/jniguard.jsonl
    assert_trace libshared.so 'select(.event == "load") | [.result, .loader.name, .rule[:8]]' \
        '["loaded","/shop","allow[1]"]'
}

# add_archive DOCKERFILE-TEXT: unpacks the release archive as the Dockerfile's ADD line would, with
# $WORK/image as the image's root.
add_archive() {
    local name directory
    needs_sources
    [[ $HOSTTYPE == x86_64 ]] || skip "the recipe names the archive for x86-64"
    make_archive x86_64 glibc
    read -r name directory < <(sed -n 's/^ADD //p' <<<"$1")
    mkdir -p "image$directory"
    tar -xf "${ARCHIVE%/*}/$name" -C "image$directory"
}

# in_container COMMAND...: runs COMMAND as process 1 of a new pid namespace, with its output piped to ./log.
in_container() {
    unshare -rpf --mount-proc true || skip "this machine does not allow private namespaces"
    unshare -rpf --mount-proc "$@" 2>&1 | cat >log
}

# assert_logged VAR=value...: runs a JVM in a container with these variables, and asserts that its trace
# reaches the container's log even though the JVM's parent captures its output.
assert_logged() {
    driver_command
    # shellcheck disable=SC2016 # The inner shell expands the quoted script.
    in_container env "${@/#JNIGUARD_TRACE=$WORK\/image/JNIGUARD_TRACE=}" sh -c 'captured=$("$@" 2>&1)' sh "${DRIVER[@]}" "${STEPS[@]}"
    run -1 jniguard report --check <log
    assert_line '1 problem'
    assert_line --partial 'libgood.so: loaded'
    assert_line --partial 'libbad.so: denied'
}

# bats test_tags=platforms
@test "the Dockerfile's two lines trace a JVM, and enforce a policy if one is named" {
    local dockerfile settings
    dockerfile=$(recipe 'A container' dockerfile)
    assert_equal "$(wc -l <<<"$dockerfile")" 2
    add_archive "$dockerfile"
    read -ra settings < <(sed -n "s|=/|=$WORK/image/|g; s/^ENV //p" <<<"$dockerfile")
    assert_logged "${settings[@]}" JNIGUARD_POLICY=etc/app/policy.json
}

# bats test_tags=platforms
@test "the container's entry point runs the JVM as process 1 under the policy, and report reads its log" {
    local command
    add_archive "$(recipe 'A container' dockerfile)"
    mapfile -t command < <(code_block docs/recipes.md ENTRYPOINT | sed -nE 's/^(ENTRYPOINT|CMD) //p' | jq -r '.[]' |
        sed "s|^/opt/jniguard|/image&|; /^.proc/!s|^/|$WORK/|")
    jar cfe opt/app/app.jar Driver -C "$CLASSES/driver" .
    in_container env "JAVA_TOOL_OPTIONS=-Xmx256m -Dplugin=$CLASSES/plugin/" "${command[@]}" "${STEPS[@]}"
    run -1 jniguard report --check <log
    assert_line --regexp "^process 1 .*/java"
    assert_line --partial 'libgood.so: loaded'
    assert_line --partial 'libbad.so: denied'

    echo '{' >etc/app/policy.json
    run -2 "${command[@]}"
    assert_output --partial "$WORK/etc/app/policy.json:"
}

# bats test_tags=platforms
@test "the init container copies the shim to a volume, from which the pod's JVM preloads it" {
    /usr/bin/python3 -c 'import yaml' || skip "python3-yaml is not installed; see scripts/setup"
    local command settings
    add_archive "$(recipe Kubernetes dockerfile)"
    recipe Kubernetes yaml | /usr/bin/python3 -c 'import json, sys, yaml; json.dump(yaml.safe_load(sys.stdin), sys.stdout)' >pod.json
    assert_equal "$(jq -c '[.. | .volumeMounts? // empty | .[].name] | unique' pod.json)" "$(jq -c '[.volumes[].name]' pod.json)"
    # This test gives all containers one root directory, so they must all mount a volume at one path.
    jq -r '.. | .mountPath? // empty' pod.json | sort -u | sed "s|^|image|" | xargs mkdir -p
    cp etc/app/policy.json "image$(jq -r '.containers[0].volumeMounts[] | select(.name == "policy").mountPath' pod.json)"
    mapfile -t command < <(jq -r '.initContainers[0].command[]' pod.json | sed "s| /| $WORK/image/|g")
    "${command[@]}"
    mapfile -t settings < <(jq -r '.containers[0].env[] | "\(.name)=\(.value)"' pod.json | sed "s|=/|=$WORK/image/|")
    assert_logged "${settings[@]}"
}

@test "a library in an emptyDir is refused, and loads from the directory that the recipe mounts" {
    unshare -rm true || skip "this machine does not allow private namespaces"
    /usr/bin/python3 -c 'import yaml' || skip "needs PyYAML (Debian: python3-yaml)"
    local command subpath
    mkdir -m 777 scratch && mkdir tmp
    code_block docs/recipes.md subPath | /usr/bin/python3 -c 'import json, sys, yaml; json.dump(yaml.safe_load(sys.stdin), sys.stdout)' >pod.json
    mapfile -t command < <(jq -r '.initContainers[0].command[]' pod.json | sed "s|^/|$WORK/|")
    "${command[@]}"
    subpath=$(jq -r '.containers[0].volumeMounts[0].subPath' pod.json)
    write_policy '{"allow": ["tmp"]}'
    driver_command
    # shellcheck disable=SC2016 # The inner shell expands the quoted script.
    local pod=(unshare -rm sh -c 'mount --bind "$0" tmp && cp opt/app/lib/libgood.so tmp && exec "$@"')
    local app=(jniguard run --policy "$POLICY" -- "${DRIVER[@]}" load web "$WORK/tmp/libgood.so")
    run "${pod[@]}" scratch "${app[@]}"
    assert_output --partial "anyone can write to $WORK/tmp, so any user"
    run "${pod[@]}" "scratch/$subpath" "${app[@]}"
    assert_line 'web: ok'
}

@test "a report on the merged logs of several pods names the host with the problem, though every JVM has pid 1" {
    unshare -rupf true || skip "this machine does not allow private namespaces"
    local pod steps
    driver_command
    for pod in 1 2 3; do
        steps=("${STEPS[@]:0:pod == 2 ? 6 : 3}")
        unshare -rupf sh -c "hostname shop-$pod"' && exec "$@"' sh \
            jniguard run --policy etc/app/policy.json --format json -- "${DRIVER[@]}" "${steps[@]}" 2>&1 |
            sed "s|^|[pod/shop-$pod/app] |" >"pod-$pod"
    done
    paste -d '\n' pod-? >prefixed
    sed 's/^[^ ]* //' prefixed | jq -R '{labels: {app: "shop"}, payload: (fromjson? // .)}' | jq -s . >parsed
    grep -e '"proc":' -e jniguard prefixed >selected
    for export in prefixed parsed selected; do
        run -1 jniguard report --check <"$export"
        assert_line '1 problem'
        assert_line --partial 'pid 1 on shop-2 '
        assert_line --regexp ' from 3 processes$'
    done
}

# make_maven_project HEADING: creates a Maven project whose pom.xml includes the recipe under HEADING.
# The project is configured to build offline, from Debian's artifacts.
make_maven_project() {
    local repository=/usr/share/maven-repo plugin versions
    command -v mvn >/dev/null || skip "Maven is not installed; see scripts/setup"
    [[ -d $repository/junit/junit/4.x ]] || skip "Debian's junit4 is not installed; see scripts/setup"
    for plugin in org.apache.maven.plugins/maven-{resources,compiler,surefire,jar}-plugin org.codehaus.mojo/exec-maven-plugin; do
        versions=("$repository/${plugin//.//}"/[0-9]*)
        [[ -d ${versions[-1]} ]] || skip "Debian's ${plugin#*/} is not installed; see scripts/setup"
        echo "<plugin><groupId>${plugin%/*}</groupId><artifactId>${plugin#*/}</artifactId>"
        echo "<version>${versions[-1]##*/}</version></plugin>"
    done >versions.xml
    recipe "$1" xml | sed "s/x86_64/$(uname -m)/" >recipe.xml
    sed -e '/<!-- VERSIONS/r versions.xml' -e '/<!-- RECIPE/r recipe.xml' "$FIXTURES/recipes/pom.xml" >pom.xml
    install -D -m 644 -t src/test/java "$FIXTURES/recipes/CodecTest.java"
    cp -rs "$repository" repository
    echo '<settings/>' >settings.xml
    mkdir .mvn
    printf '%s\n' --offline --batch-mode --settings=settings.xml -Dmaven.repo.local=repository >.mvn/maven.config
    export MAVEN_OPTS=${JAVA[*]:1} JAVA_HOME
}

@test "a Maven run fails on a new native library, and passes once the policy has it" {
    make_maven_project Maven
    build_library "$WORK/native/libcodec.so"
    echo '{"allow": []}' >jniguard.json
    run -1 bash -c "$(recipe Maven sh)"
    assert_output --partial 'falling back to Java'
    assert_output --partial 'BUILD SUCCESS'
    assert_reported denied "$WORK/native/libcodec.so, loaded by CodecTest"

    jniguard learn --denied target/jniguard.jsonl >jniguard.json
    run -0 bash -c "$(recipe Maven sh)"
    assert_output --partial "$WORK/native/libcodec.so: loaded"
}

# assert_build_checks_jar COMMAND...: asserts that the build COMMAND fails while the JAR's library lacks the
# function for a native method, and passes once the function is added.
assert_build_checks_jar() {
    mkdir -p src/main/java
    echo 'class Codec { native void open(); native void size(); }' >src/main/java/Codec.java
    library_from src/main/resources/libcodec.so 'void Java_Codec_open(void) {}'
    run -1 "$@"
    assert_output --partial 'fails (unbound_method): native method Codec.size()V'
    library_from src/main/resources/libcodec.so 'void Java_Codec_open(void) {} void Java_Codec_size(void) {}'
    run -0 "$@"
    assert_output --partial 'every library for Linux has a build that loads there'
}

@test "a Maven build fails if its JAR has a native method with no function" {
    make_maven_project 'Check a JAR'
    assert_build_checks_jar mvn -DskipTests verify
}

@test "a Gradle build fails if its JAR has a native method with no function" {
    command -v gradle >/dev/null || skip "Gradle is not installed, and scripts/setup leaves it so"
    unshare -rn ip link set lo up || skip "Gradle listens on every address, and there is no network namespace to keep it in"
    { echo "apply plugin: 'java'" && recipe 'Check a JAR' groovy | sed "s/x86_64/$(uname -m)/"; } >build.gradle
    assert_build_checks_jar env "JAVA_HOME=$JAVA_HOME" unshare -rn \
        sh -c 'ip link set lo up && exec gradle --offline --no-daemon --gradle-user-home home check'
}
