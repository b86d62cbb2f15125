#!/usr/bin/env bats
# Runs the README's examples from the release archive, in root directories of systems that did not build it.
# Each root is read-only, and the user has no entry in /etc/passwd. TEST_ROOTS=DIR:DIR adds further roots,
# which must have a /usr/bin/java.
# bats file_tags=platforms
load ../helpers/package

setup_file() {
    has_sources && [[ $HOSTTYPE == x86_64 ]] || return 0
    make_archive x86_64 glibc
}

setup() {
    needs_sources
    [[ ${ARCHIVE:-} ]] || skip "the README's examples are for x86-64"
    bwrap --unshare-all --ro-bind / / true || skip "bubblewrap is not installed, or may not make namespaces"
    enter_work_directory
    unset JNIGUARD_SHIM
    cp "$ARCHIVE" .
    mkdir -p com/example
    echo 'package com.example;
        public class Codec {
            static native void encode();
            public static void main(String[] arguments) {
                System.load("/opt/app/lib/libcodec.so");
                encode();
                System.out.println("encoded");
            }
        }' >com/example/Codec.java
    compile_java -nowarn -source 8 -target 8 com/example/Codec.java 2>/dev/null
    "$JAVA_HOME/bin/jar" cfe app.jar com.example.Codec com/example/Codec.class
    library_from lib/libdsp.so 'void filter(void) {}' -nostdlib -Wl,-soname,libdsp.so
    build_codec
}

build_codec() {
    library_from lib/libcodec.so 'void Java_com_example_Codec_encode(void) { filter(); }' -nostdlib lib/libdsp.so "$@"
}

# in_system COMMAND...: runs COMMAND with $SYSTEM as its root directory, $WORK mounted at /opt/app, and the
# unpacked archive at /usr/local.
in_system() {
    local entry mounts=()
    for entry in "$SYSTEM"/* "$SYSTEM"/usr/*; do
        [[ $entry == "$SYSTEM"/@(opt|proc|usr|usr/local) ]] || mounts+=(--ro-bind "$entry" "${entry#"$SYSTEM"}")
    done
    bwrap --unshare-all --uid 54321 --gid 54321 "${mounts[@]}" "${PROC[@]}" --bind "$WORK" /opt/app \
        --ro-bind "$WORK"/jniguard-*/ /usr/local --remount-ro / --chdir /opt/app --clearenv \
        --setenv PATH "/usr/local/bin:$JAVA_DIRECTORY" "$@"
}

# run_readme_block TEXT: runs the README's code block that contains TEXT in $SYSTEM. That root may have no
# shell, so this shell parses each line and starts only the line's program there.
run_readme_block() {
    local line settings
    while IFS= read -r line; do
        settings=
        while [[ $line =~ ^([A-Z_]+)=([^ ]+)\ (.*) ]]; do
            settings+=" --setenv ${BASH_REMATCH[1]} ${BASH_REMATCH[2]}" line=${BASH_REMATCH[3]}
        done
        eval "in_system $settings $line" </dev/null || return
    done < <(code_block README.md "$1")
}

assert_readme_examples() {
    local commands
    mapfile -t commands < <(code_block README.md '$ tar' | sed -n 's/^\$ //p')
    eval "${commands[0]}"
    run -1 eval "in_system ${commands[1]}"
    assert_line --partial 'jniguard: libcodec.so needs libdsp.so, but /opt/app/lib/libdsp.so is in a directory that is not searched'
    assert_line '  library  /opt/app/lib/libcodec.so, loaded by com.example.Codec'

    # shellcheck disable=SC2016 # The dynamic linker expands $ORIGIN.
    build_codec '-Wl,-rpath,$ORIGIN'
    run -0 run_readme_block 'jniguard learn'
    assert_line 'No problems'
    assert_line_count 2 encoded
    assert_output --partial 'by rule allow[0] file=/opt/app/lib/'

    echo '{"allow": ["/opt/app/lib"], "deny": [{"name": "libdsp.so"}]}' >policy.json
    run -1 run_readme_block 'LD_PRELOAD='
    assert_line --regexp 'UnsatisfiedLinkError: .*jniguard: denied .*libdsp.so'

    "$JAVA_HOME/bin/jar" uf app.jar lib
    run -1 run_readme_block 'jniguard check'
    assert_line --regexp '^fails \(wrong_arch\): on aarch64-.*, app.jar!/lib/libcodec.so'
    gzip trace.jsonl
    run -0 in_system jniguard report --check trace.jsonl.gz
}

PROC=(--proc /proc)

# Sets $SYSTEM to a root directory that holds only a JRE with java.base, the libraries that the JRE needs,
# and libdl and libpthread, which the archive's binaries need.
make_minimal_system() {
    local file
    SYSTEM=$BATS_FILE_TMPDIR/bare JAVA_DIRECTORY=/usr/jre/bin
    [[ ! -d $SYSTEM ]] || return 0
    "$JAVA_HOME/bin/jlink" --add-modules java.base --output "$SYSTEM/usr/jre" || skip "this JDK cannot jlink"
    for file in $(ldd "$SYSTEM"/usr/jre/{bin/java,lib/server/libjvm.so,lib/libzip.so} | grep -oP '\s\K/(usr/)?lib\S+'); do
        cp -L --parents "$file" "$SYSTEM"
        [[ $file != */libc.so.6 ]] || cp -L --parents "${file%/*}"/lib{dl.so.2,pthread.so.0} "$SYSTEM"
    done
}

@test "the README's examples work in a root that holds only a JRE and the libraries that it needs" {
    make_minimal_system
    assert_readme_examples
}

@test "the command works in a minimal root with no /proc" {
    make_minimal_system
    PROC=()
    tar -xf jniguard-*.tar.gz
    run -1 in_system --setenv LD_LIBRARY_PATH /usr/jre/lib jniguard run -- /usr/jre/bin/java -jar app.jar
    assert_line --regexp '^jniguard: .* \(failed to load .*: missing_dependency;'
}

@test "the README's examples work on CentOS 7's glibc 2.17, with Java 8" {
    needs_old_glibc
    SYSTEM=$ROOT/build/glibc-2.17/x86_64 JAVA_DIRECTORY=/usr/jre/bin assert_readme_examples
}

@test "every symbol that the AArch64 archive imports resolves on glibc 2.17" {
    needs_old_glibc
    command -v aarch64-linux-gnu-gcc && command -v qemu-aarch64 || skip "this takes a cross compiler and qemu; see scripts/setup"
    make_archive aarch64 glibc
    unpack "$ARCHIVE" tree
    "$JAVA_HOME/bin/jar" uf app.jar lib
    run -1 qemu-aarch64 -L "$ROOT/build/glibc-2.17/aarch64" -E LD_BIND_NOW=1 -E "LD_PRELOAD=$WORK/tree/lib/libjniguard.so" \
        tree/bin/jniguard check app.jar --target aarch64-glibc2.17
    assert_line --regexp '^fails \(wrong_arch\): on aarch64-.*, app.jar!/lib/libcodec.so'
    refute_output --partial 'ld.so'
}

@test "the README's examples work in each root of TEST_ROOTS" {
    [[ ${TEST_ROOTS:-} ]] || skip "TEST_ROOTS names no other system; see CONTRIBUTING.md"
    local roots fresh=$WORK
    IFS=: read -ra roots <<<"$TEST_ROOTS"
    for SYSTEM in "${roots[@]}"; do
        echo "in $SYSTEM"
        WORK=$(mktemp -d "$fresh-XXXXXX") && cp -a "$fresh/." "$WORK" && cd "$WORK"
        JAVA_DIRECTORY=/usr/bin assert_readme_examples
    done
}
