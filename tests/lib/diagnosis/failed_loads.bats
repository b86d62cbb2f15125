#!/usr/bin/env bats
# Each way that a load can fail gets its cause and remedy, and the VM's own error stays as it is.
# bats file_tags=jvm,emulated,quick
load ../../helpers/jvm

setup_file() { build_driver; }

setup() {
    enter_work_directory
    LIB=$WORK/libone.so
}

# patch FILE OFFSET BYTES: overwrites part of FILE. BYTES uses printf's escapes.
patch() { printf '%b' "$3" | dd of="$1" bs=1 seek="$2" conv=notrunc status=none; }

@test "a second loader of one path gets a conflict with the owner, its class and the time" {
    build_library "$LIB"
    run_driver_unchanged load web "$LIB" load batch "$LIB"
    assert_output --partial 'already loaded in another classloader'
    assert_trace libone.so 'select(.result == "conflict") | [.owner.id, .owner_class, .loader.id, .class, .owner_ts <= .ts]' \
        '[1,"plugin.Plugin",2,"plugin.Plugin",true]'
    assert_message libone.so 'loaded by plugin.Plugin at 20' 'shared parent loader'
}

@test "a second loader during JNI_OnLoad gets a conflict" {
    build_library "$LIB" "-DIN_ONLOAD=java_load(vm, \"$LIB\")"
    run_driver_unchanged load web "$LIB"
    assert_results libone.so loaded conflict
}

@test "loadLibrary that finds nothing gives the file name and the directories tried" {
    run_driver_unchanged "-Djava.library.path=$WORK/first:$WORK/second" library web absent
    jniguard_assert_failed libabsent.so not_found
    assert_message libabsent.so "asks for libabsent.so, but it was not found" "sought in $WORK/first, $WORK/second and 1 standard"
    assert_trace libabsent.so .class plugin.Plugin
}

@test "a file name passed to loadLibrary gets a hint" {
    build_library "$LIB"
    run_driver_unchanged "-Djava.library.path=$WORK" library web libone.so library web libone library web one.so
    assert_message liblibone.so.so 'pass "one" in place of "libone.so"'
    assert_message liblibone.so 'pass "one" in place of "libone"'
    assert_message libone.so.so 'pass "one" in place of "one.so"'
}

@test "a miss in one directory before a hit in the next is no failure" {
    build_library "$LIB"
    run_driver_unchanged "-Djava.library.path=$WORK/first:$WORK" library web one
    assert_results libone.so loaded
}

@test "System.load of a missing or relative path is explained" {
    run_driver_unchanged load web "$LIB" load web libone.so library web a/b
    assert_message libone.so "$LIB, but that file does not exist"
    assert_message '*' 'System.load was given a relative path' 'bare name with no slash'
}

@test "a native method called from another loader names the loader that has it" {
    build_library "$LIB"
    run_driver_unchanged load web "$LIB" call batch count
    assert_trace libone.so 'select(.cause == "unbound_method") | [.class, .loader.id, .owner.id]' \
        '["plugin.Plugin",2,1]'
    assert_message libone.so 'plugin.Plugin.count' 'exports Java_plugin_Plugin_count'
}

@test "a native method that no library has gives the symbol that was sought" {
    build_library "$LIB"
    run_driver_unchanged call batch count load web "$LIB" call web not_anywhere
    assert_message '*' 'call System.loadLibrary first' 'but no Java_plugin_Plugin_not_1anywhere,'
}

@test "a native method with a C++ name is recognised" {
    echo 'int _Z24Java_plugin_Plugin_countP7JNIEnv_P7_jclass(void) { return 0; }' >mangled.c
    target_cc -shared -fPIC -o "$LIB" mangled.c
    run_driver_unchanged load web "$LIB" call web count
    assert_message '*' 'declare it extern "C"'
}

@test "a bound method that throws UnsatisfiedLinkError itself is not reported as unbound" {
    build_library "$LIB"
    cp "$LIB" libtwo.so
    build_library libbare.so -DNO_METHODS
    run_driver_unchanged load web "$WORK/libbare.so" load web "$LIB" call web throwing
    assert_output --partial 'thrown on purpose'
    jniguard_refute_warning
}

@test "a library for another machine or word size gives both architectures" {
    [[ $TARGET_ARCH == x86_64 ]] || skip "the fixture is patched on the assumption of x86-64"
    build_library "$LIB"
    cp "$LIB" libnarrow.so
    patch "$LIB" 18 '\xb7'
    patch libnarrow.so 4 '\x01'
    run_driver_unchanged load web "$LIB" load web "$WORK/libnarrow.so"
    jniguard_assert_failed libone.so wrong_arch
    jniguard_assert_failed libnarrow.so wrong_arch
    assert_message libone.so AArch64 x86-64
    assert_message libnarrow.so 32-bit
}

@test "an empty file, a linker script and a Git LFS pointer are each named" {
    : >libempty.so
    printf '/* GNU ld script */\nGROUP ( libc.so.6 )\n' >libscript.so
    printf 'version https://git-lfs.github.com/spec/v1\noid sha256:%064d\nsize 9\n' 0 >libpointer.so
    run_driver load web "$WORK/libempty.so" load web "$WORK/libscript.so" load web "$WORK/libpointer.so"
    assert_trace "$WORK/*" 'select(.event == "load") | [.cause, .class]' \
        '["not_elf","plugin.Plugin"]'{,,}
    assert_message libempty.so 'empty'
    assert_message libscript.so 'linker script'
    assert_message libpointer.so 'Git LFS'
}

@test "a dependency missing two levels down gives the chain and where it was sought" {
    build_library libgone.so
    build_library libmid.so -L. -lgone "-Wl,-rpath,$WORK/sought"
    build_library "$LIB" -L. -lmid "-Wl,-rpath,$WORK,-rpath-link,$WORK"
    rm libgone.so
    run_driver_unchanged load web "$LIB"
    jniguard_assert_failed libone.so missing_dependency
    assert_message libone.so 'libone.so needs libmid.so, which needs libgone.so' "$WORK/sought"
}

@test "a library built for a newer glibc gives the version installed" {
    echo 'int from_the_future(void) { return 0; }' >future.c
    echo 'GLIBC_2.99 { from_the_future; };' >future.map
    target_cc -shared -fPIC -nostdlib -o future.so future.c -Wl,--version-script=future.map,-soname,libc.so.6
    echo 'int from_the_future(void); int use(void) { return from_the_future(); }' >user.c
    target_cc -shared -fPIC -nostdlib -o "$LIB" user.c future.so
    run_driver_unchanged load web "$LIB"
    jniguard_assert_failed libone.so missing_version
    assert_message libone.so GLIBC_2.99 "$(getconf GNU_LIBC_VERSION | cut -d' ' -f2)"
}

@test "a library built for musl is recognised" {
    echo 'int unused;' >musl.c
    target_cc -shared -nostdlib -o musl.so musl.c -Wl,-soname,libc.musl-x86_64.so.1
    build_library "$LIB" musl.so
    run_driver_unchanged load web "$LIB"
    jniguard_assert_failed libone.so wrong_libc
    assert_message libone.so musl
}

@test "a file on a noexec mount gives the mount point and java.io.tmpdir" {
    skip_if_emulated "qemu-user maps no code as executable"
    unshare -rm true || skip "this machine does not allow a private mount namespace"
    build_library "$LIB"
    mkdir mount
    driver_command
    jniguard_run unshare -rm sh -c \
        'mount -t tmpfs -o noexec none mount && mkdir mount/deep && cp libone.so mount/deep && exec "$@"' \
        sh "${DRIVER[@]}" load web "$WORK/mount/deep/libone.so"
    jniguard_assert_failed libone.so noexec_mount
    assert_message libone.so java.io.tmpdir
    assert_trace libone.so "select(.cause) | .message | test(\"$WORK/mount[^/]\")" true
}

@test "an undefined function that is bound at once is named" {
    build_library "$LIB" -DIMPORTS=nobody_defines_this -Wl,-z,now
    run_driver_unchanged load web "$LIB"
    jniguard_assert_failed libone.so undefined_symbol
    assert_message libone.so nobody_defines_this
}

@test "an undefined function that is bound lazily is named before it kills the VM" {
    build_library "$LIB" -DIMPORTS=private_to_two -Wl,-z,lazy
    echo 'int private_to_two(void) { return 2; }' >two.c
    target_cc -shared -fPIC -o libtwo.so two.c
    driver_command
    jniguard_run sh -c '"$@" || echo died' sh "${DRIVER[@]}" load web "$WORK/libtwo.so" load web "$LIB" call web lazy
    assert_line died
    jniguard_assert_warning unresolved_symbol libone.so
    assert_message libone.so private_to_two
}

@test "a lazy import that the VM itself defines causes no warning" {
    build_library "$LIB" -DIMPORTS=JVM_ActiveProcessorCount -Wl,-z,lazy
    run_driver_unchanged load web "$LIB"
    jniguard_assert_loaded libone.so
    jniguard_refute_warning
}

@test "a JNI_OnLoad that only a dependency defines is reported with both files" {
    build_library libdep.so
    build_library "$LIB" -DNO_ONLOAD -L. -ldep "-Wl,-rpath,$WORK"
    run_driver_unchanged load web "$LIB"
    jniguard_assert_warning onload_from_dependency libone.so
    assert_message libone.so "$LIB" "$WORK/libdep.so"
    assert_trace libone.so 'select(.event == "onload") | .provider' "$WORK/libdep.so"
}

@test "JNI_OnLoad that returns -1 or 0 is decoded, with the versions accepted" {
    build_library liberror.so -DRETURNS=-1
    build_library libzero.so -DRETURNS=0
    run_driver_unchanged load web "$WORK/liberror.so" load web "$WORK/libzero.so"
    jniguard_assert_onload liberror.so jni_err
    jniguard_assert_onload libzero.so bad_version
    assert_message liberror.so 'JNI_ERR (-1)' 'JNI_VERSION_1_1, 1_2, 1_4, 1_6'
    assert_message libzero.so 'returned 0 (JNI_OK' 'JNI_VERSION_1_1, 1_2, 1_4, 1_6'
}

@test "the JNI versions recorded as ok are exactly those that this VM accepts" {
    local steps=() version
    for version in 10001 10002 10003 10004 10006 10008 90000 a0000 b0000 110000 130000 140000 150000 \
        160000 180000 190000; do
        build_library "libv$version.so" "-DRETURNS=0x$version"
        steps+=(load web "$WORK/libv$version.so")
    done
    run_driver "${steps[@]}"
    assert_equal "$(jniguard_query "about(\"libv*\") | select(.event == \"onload\") | .result")" \
        "$(sed -nE 's/^web: ok/ok/p; s/^web: .*unsupported JNI version.*/bad_version/p' <<<"$output")"
}

@test "an exception left by JNI_OnLoad is recorded and still thrown" {
    build_library "$LIB" '-DIN_ONLOAD=throw_new(env_of(vm), "java/lang/IllegalStateException", "no licence")'
    run_driver_unchanged load web "$LIB"
    assert_line 'web: java.lang.IllegalStateException: no licence'
    assert_trace libone.so 'select(.event == "onload") | [.result, .exception]' \
        '["exception","java.lang.IllegalStateException: no licence"]'
}

@test "after a failed JNI_OnLoad the VM unloads, and any loader may try again" {
    build_library "$LIB" -DRETURNS=-1
    run_driver_unchanged load web "$LIB" load batch "$LIB" load web "$LIB"
    assert_results libone.so loaded loaded loaded
    assert_line_count 3 'onload one'
}

@test "a file replaced while its old mapping cannot be unloaded is reported" {
    build_library "$LIB" -Wl,-z,nodelete
    build_library libnew.so
    run_driver load web "$LIB" collect web shell 'mv libnew.so libone.so' load batch "$LIB"
    refute_line 'onload new'
    assert_line 'batch: ok'
    jniguard_assert_warning stale_mapping libone.so
}

@test "a pinned library that is unpacked again while it is still mapped loads again" {
    build_library "$LIB" -Wl,-z,nodelete
    write_policy "{\"allow\": [{\"dir\": \".\", \"sha256\": \"$(sha256sum <"$LIB" | cut -d' ' -f1)\"}]}"
    run_driver --policy "$POLICY" load web "$LIB" collect web shell 'cp libone.so new && mv new libone.so' \
        load batch "$LIB"
    assert_results libone.so loaded loaded
}

@test "a file replaced while a loader owns it is reported at the next load" {
    build_library "$LIB"
    run_driver load web "$LIB" shell 'cp libone.so new && mv new libone.so' load web "$LIB" load batch "$LIB"
    assert_trace libone.so '.cause // .result // empty' loaded ok already_loaded stale_mapping \
        conflict stale_mapping
}

@test "a file whose path is the SONAME of a loaded copy is not called replaced" {
    build_library "$LIB" "-Wl,-soname,$LIB"
    cp "$LIB" libcopy.so
    run_driver load web "$WORK/libcopy.so" load web "$LIB"
    refute_message 'was replaced'
    assert_line_count 2 'web: ok'
}

@test "a file rewritten in place is reported when it is next seen" {
    build_library "$LIB"
    run_driver load web "$LIB" shell 'echo more >>libone.so' load web "$LIB"
    jniguard_assert_warning file_changed libone.so
}
