#!/usr/bin/env bats
# Tests what `jniguard check` reports about a JAR's libraries: dependencies, targets, versions and JSON.
# bats file_tags=quick
load ../../helpers/jar

RUN=Java_com_example_Codec_run

setup() {
    enter_work_directory
    stand_in libc.so.6 old_call@GLIBC_2.4 mid_call@GLIBC_2.17 new_call@GLIBC_2.34
}

# calling FILE SOURCE [CC-OPTION]...: builds a JNI library that runs SOURCE, linked to the stub glibc.
calling() { library_from "$1" "void $RUN(void) { $2 }" -std=gnu89 -nostdlib stubs/libc.so.6 "${@:3}"; }

# check_app STATUS [ARGUMENT]...: packs ./app and checks it.
check_app() {
    jars pack app.jar app
    run "-$1" "$JNIGUARD" check app.jar "${@:2}"
}

@test "each library is listed with its minimum glibc and libstdc++, and its system dependencies" {
    stand_in libstdc++.so.6 early@GLIBCXX_3.4.9 late@GLIBCXX_3.4.21 throws@CXXABI_1.3.9
    stand_in libz.so.1
    exporting app/libdsp.so.2.0 filter -nostdlib -Wl,-soname,libdsp.so.2
    calling app/libcodec.so 'old_call(); mid_call(); early(); late(); throws();' \
        stubs/libstdc++.so.6 stubs/libz.so.1 app/libdsp.so.2.0
    for_musl app/musl/libcodec.so $RUN
    check_app 0
    assert_output - <<TEXT
app.jar!/libcodec.so and 1 more: $ARCH-glibc2.17, $ARCH-musl; needs libstdc++.so.6, libz.so.1
No faults in 1 archive, 0 classes, 0 native methods and 3 libraries
TEXT
    facts '.libraries[0] | .libstdcxx, .cxxabi' app.jar
    assert_output $'GLIBCXX_3.4.21\nCXXABI_1.3.9'
}

@test "a target fails for its architecture, its C library or a symbol version" {
    calling app/libcodec.so 'old_call(); new_call();' -Wl,-z,now
    check_app 1 --target s390x-glibc --target "$ARCH-musl" --target "$ARCH-glibc2.28" --target "$ARCH-glibc2.34"
    assert_line -n 0 --partial "fails (wrong_arch): on s390x-glibc, app.jar!/libcodec.so has no build for that platform, only for $ARCH-glibc"
    assert_line -n 1 --regexp "^fails \(wrong_libc\): on $ARCH-musl, app.jar!/libcodec.so imports ..._call, ..._call, which neither musl"
    assert_line -n 2 --partial "fails (missing_version): on $ARCH-glibc2.28, app.jar!/libcodec.so needs version GLIBC_2.34, as for new_call"
    assert_line "target $ARCH-glibc2.28: 1 fault"
    assert_line "target $ARCH-glibc2.34: every library for Linux has a build that loads there"
    for_musl app/libcodec.so $RUN
    check_app 1 --target "$ARCH-glibc"
    assert_line -n 0 --partial 'fails (wrong_libc)'
}

@test "versions are compared as numbers" {
    calling app/libcodec.so 'mid_call();'
    check_app 1 --target "$ARCH-glibc2.9"
    check_app 0 --target "$ARCH-glibc2.100"
}

@test "one build that loads is enough, whatever the builds are called and wherever they are" {
    calling app/libcodec-linux-x86_64.so 'new_call();'
    calling app/compat/libcodec.so 'old_call();'
    for_musl app/libcodec_musl.so $RUN
    for_riscv more/libcodec-riscv64.so $RUN
    jars pack more.jar more
    check_app 0 more.jar --target "$ARCH-glibc2.17" --target "$ARCH-musl" --target riscv64-glibc
    assert_line 'target riscv64-glibc: every library for Linux has a build that loads there'
}

@test "one library's build does not satisfy a target for another library" {
    calling app/here/libcodec.so ''
    for_riscv app/riscv/libcodec.so $RUN
    exporting app/here/libimage.so Java_com_example_Image_draw
    check_app 1 --target riscv64-glibc
    assert_line --partial 'fails (wrong_arch): on riscv64-glibc, app.jar!/here/libimage.so has no build'
    assert_line --partial '1 fault in'
}

@test "a library that needs no C library loads with both glibc and musl" {
    exporting app/libcodec.so $RUN -nostdlib
    check_app 0 --target "$ARCH-musl" --target "$ARCH-glibc2.5"
    assert_line "target $ARCH-musl: every library for Linux has a build that loads there"
}

@test "a bundled dependency must load on the target too" {
    library_from app/here/libdsp.so 'void filter(void) { new_call(); }' -std=gnu89 -nostdlib stubs/libc.so.6 -Wl,-soname,libdsp.so
    for_riscv app/riscv/libcodec.so $RUN -nostdlib stubs/libc.so.6 app/here/libdsp.so
    calling app/here/libcodec.so '' app/here/libdsp.so
    check_app 1 --target "$ARCH-glibc2.28" --target riscv64-glibc
    assert_line --partial 'app.jar!/here/libdsp.so needs version GLIBC_2.34'
    assert_line --partial 'fails (missing_dependency): on riscv64-glibc, app.jar!/riscv/libcodec.so needs libdsp.so, which is bundled only for other platforms'
}

@test "an invalid target is refused, with the expected form or the known architectures" {
    calling libcodec.so ''
    local target
    for target in x86_64 x86_64-uclibc x86_64-glibc2. x86_64-glibc2.x ''; do
        run -2 "$JNIGUARD" check libcodec.so --target "$target"
        assert_output --regexp 'is not a target; give ARCH-LIBC|needs a value'
    done
    run -2 "$JNIGUARD" check libcodec.so --target vax-glibc
    assert_output --partial 'unknown architecture; use one of x86_64, x86, aarch64'
    run -0 "$JNIGUARD" check libcodec.so --target "$(dpkg --print-architecture 2>/dev/null || echo "$ARCH")-glibc"
}

@test "an executable stack is a fault, and keeps a library from loading with glibc 2.41" {
    calling app/libcodec.so '' -Wl,-z,execstack
    check_app 1
    assert_line --regexp '^warning \(executable_stack\): app.jar!/libcodec.so .*-z,noexecstack'
    facts '.targets[] | "\(.target) \(.ok)"' app.jar --target "$ARCH-glibc2.40" --target "$ARCH-glibc2.41"
    assert_output "$ARCH-glibc2.40 true"$'\n'"$ARCH-glibc2.41 false"
}

@test "two versions of a library in one application are a fault, and two copies are not" {
    mkdir -p app/WEB-INF/lib
    calling one/native/libcodec.so 'old_call();'
    calling two/native/libcodec.so 'mid_call();'
    jars pack app/WEB-INF/lib/codec-1.0.jar one
    jars pack app/WEB-INF/lib/user-3.1.jar one
    check_app 0
    rm app/WEB-INF/lib/user-3.1.jar
    jars pack app/WEB-INF/lib/codec-2.0.jar two
    check_app 1
    assert_line --regexp '^warning \(two_versions\): .*codec-1.0.jar!/native/libcodec.so and .*codec-2.0.jar!/native/libcodec.so are two'
    assert_line --partial '1 fault in'
}

@test "variants in one archive, and libraries of two web applications, are not two versions" {
    calling app/avx2/libcodec.so 'old_call();'
    calling app/plain/libcodec.so 'mid_call();'
    check_app 0
    jars pack shop.war app/avx2
    jars pack blog.war app/plain
    run -0 "$JNIGUARD" check shop.war blog.war
    refute_output --partial two_versions
}

@test "a shaded copy is not a second version" {
    calling one/org/codec/libcodec.so 'old_call();'
    calling two/shaded/org/codec/libcodec.so 'mid_call();'
    jars pack codec-1.0.jar one
    jars pack user-3.1.jar two
    run -0 "$JNIGUARD" check codec-1.0.jar user-3.1.jar
    assert_line --partial 'No faults in 2 archives'
}

@test "two libraries with the same name are not treated as builds of one library" {
    exporting app/a/libnative.so Java_com_example_Codec_run
    for_riscv app/a/riscv/libnative.so Java_com_example_Codec_run
    exporting app/b/libnative.so Java_com_example_Image_draw
    check_app 1 --target riscv64-glibc
    assert_line --partial 'fails (wrong_arch): on riscv64-glibc, app.jar!/b/libnative.so has no build'
}

@test "JSON has a JAR's findings, libraries, methods and targets, and the same status" {
    classes app 'package com.example; class Codec { native void run(); native void stop(int now); }'
    calling app/libcodec.so 'mid_call();'
    jars pack app.jar app
    facts '[.v, .ok], (.findings | reverse[] | del(.message)), .libraries[], .methods[1], .targets[] | tojson' app.jar --target "$ARCH-glibc2.12"
    assert_failure 1
    assert_output - <<JSON
[1,false]
{"severity":"failure","cause":"unbound_method","path":"app.jar!/libcodec.so","class":"com.example.Codec","method":"stop","descriptor":"(I)V"}
{"severity":"failure","cause":"missing_version","path":"app.jar!/libcodec.so","target":"$ARCH-glibc2.12"}
{"path":"app.jar!/libcodec.so","system":"Linux","architecture":"$ARCH","judged":true,"libc":"glibc","glibc":"2.17","libstdcxx":null,"cxxabi":null,"soname":null,"sha256":"$(digest app/libcodec.so)","jni_onload":false,"dependencies":[{"name":"libc.so.6","path":null,"state":"external"}]}
{"class":"com.example.Codec","method":"stop","descriptor":"(I)V","path":"app.jar","state":"missing"}
{"target":"$ARCH-glibc2.12","ok":false}
JSON
}

@test "JSON has a lone library's verdict, dependencies and findings" {
    stand_in libgone.so
    exporting lib/libcodec.so $RUN stubs/libgone.so
    write_policy '{"allow": []}'
    facts '.findings[].cause, (.libraries[] | .path, .verdict, (.dependencies[0] | .name, .state))' --policy "$POLICY" lib/libcodec.so
    assert_failure 1
    assert_output "$(printf '%s\n' denied missing_dependency "$WORK/lib/libcodec.so" denied libgone.so missing)"
}

@test "JSON reports an invalid policy and an unreadable input" {
    write_policy '{"alow": []}'
    facts '.ok, .findings[].cause' --policy "$POLICY"
    assert_failure 1
    assert_output $'false\ninvalid_policy'
    facts '.ok, (.findings[] | .cause, .path)' absent.jar
    assert_failure 2
    assert_output $'false\nunreadable\nabsent.jar'
}
