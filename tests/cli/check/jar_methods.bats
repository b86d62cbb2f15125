#!/usr/bin/env bats
# Tests how `jniguard check` matches native methods with the libraries' exports.
# shellcheck disable=SC2016 # $ appears in Java names
load ../../helpers/jar

CODEC='package com.example; class Codec { static native int open(); static native int size(); }'
OPEN=Java_com_example_Codec_open
SIZE=Java_com_example_Codec_size

setup_file() { BATS_TEST_TMPDIR=$BATS_FILE_TMPDIR classes "$BATS_FILE_TMPDIR/app" "$CODEC"; }

setup() {
    enter_work_directory
    cp -r "$BATS_FILE_TMPDIR/app" .
}

# check_app STATUS [ARGUMENT]...: packs ./app and checks it.
check_app() {
    jars pack app.jar app
    run "-$1" "$JNIGUARD" check app.jar "${@:2}"
}

assert_unbound() { assert_line --regexp "^fails \(unbound_method\): native method $1"; }

@test "JNI names match javac -h for escapes, overloads, nested classes and no package" {
    rm -r app
    mkdir sources
    cat >sources/Top.java <<'JAVA'
class Top { native void plain(); }
JAVA
    cat >sources/Odd.java <<'JAVA'
package my_org.p1;
class Odd_ {
    static final long WIDE = 1L << 40; static final double ALSO = 0.5; Runnable lambda = () -> {};
    native void a_b(); native void größe(); native void cost$(); native void 𝔁();
    native void put(); native void put(int[][] a, String b); native void put(In c, long d);
    static class In { native void run(); }
}
JAVA
    LC_ALL=C.UTF-8 compile_java -encoding UTF-8 -h headers -d app sources/*.java
    exporting app/libodd.so "$(grep -ohP 'JNICALL \K\w+' headers/* | xargs)"
    check_app 0
    assert_line 'native methods: 9 bound'
}

@test "a missing function is a fault, with the class, the method and the library" {
    exporting app/libcodec.so $OPEN
    check_app 1
    assert_unbound "com.example.Codec.size\(\)I is not bound on $ARCH-glibc: app.jar!/libcodec.so has other methods of this class, but no $SIZE;"
    assert_line 'native methods: 1 bound, 1 not bound'
    assert_line '1 fault in 1 archive, 1 class, 2 native methods and 1 library'
}

@test "every platform's build must export a method, unless --target excludes that platform" {
    exporting app/here/libcodec.so "$OPEN $SIZE"
    for_musl app/musl/libcodec.so "$OPEN $SIZE"
    for_riscv app/riscv/libcodec.so $OPEN
    check_app 1
    assert_unbound ".*size\(\)I is not bound on riscv64-glibc: app.jar!/riscv/libcodec.so lacks $SIZE, which app.jar!/.*/libcodec.so has"
    check_app 0 --target "$ARCH-glibc"
    assert_line --partial 'note (unbound_method)'
}

@test "a misspelt, a hidden and a relocated function are named" {
    exporting app/libcodec.so "$OPEN Java_com_example_Codec_Size"
    check_app 1
    assert_unbound '.*size.*Java_com_example_Codec_Size'
    library_from app/libcodec.so "JNIEXPORT void $OPEN(void) {} void $SIZE(void) {}" -fvisibility=hidden
    check_app 1
    assert_unbound '.*size.*JNIEXPORT'
    exporting app/libcodec.so 'Java_example_Codec_open Java_example_Codec_size'
    check_app 1
    assert_unbound '.*open.*has it for example.Codec, so the class was relocated'
    assert_line 'native methods: 0 bound, 2 not bound'
}

@test "a C++-mangled function is one finding, even if platforms mangle it differently" {
    exporting app/here/libcodec.so "$OPEN _Z27${SIZE}P7JNIEnv_P7_jclassl"
    for_riscv app/riscv/libcodec.so "$OPEN _Z27${SIZE}P7JNIEnv_P7_jclassx"
    check_app 1
    assert_unbound ".*size.* on $ARCH-glibc, riscv64-glibc: .*extern \"C\""
    assert_line --partial '1 fault in'
}

@test "another overload's long name does not bind" {
    classes app 'package com.example; class Codec { native void put(int a); native void put(long a); }'
    exporting app/libcodec.so Java_com_example_Codec_put__I
    check_app 1
    assert_unbound 'com.example.Codec.put\(J\)V'
    assert_line 'native methods: 1 bound, 1 not bound'
}

@test "a method that JNI_OnLoad may register gets a cannot_tell note" {
    exporting app/libcodec.so "$OPEN JNI_OnLoad"
    check_app 0
    assert_line --regexp '^note \(cannot_tell\): cannot tell .*Codec.size.*JNI_OnLoad of app.jar!/libcodec.so may register it'
    library_from app/libcodec.so 'const char *name = "com/example/Codec"; jint JNI_OnLoad(JavaVM *vm, void *no) { return 0; }'
    check_app 0
    assert_line 'native methods: 0 bound, 2 that may be registered'
}

@test "a method whose name and descriptor are strings in the library may be registered" {
    library_from app/libcodec.so "const char *method[] = {\"size\", \"()I\"}; void $OPEN(void) {}"
    check_app 0
    assert_line 'native methods: 1 bound, 1 that may be registered'
}

@test "another library's JNI_OnLoad may register a method, if that library contains its name" {
    exporting app/libcodec.so $OPEN
    exporting app/libhelper.so JNI_OnLoad
    check_app 1
    library_from app/libhelper.so 'const char *names[] = {"com/example/Codec", "size"};
        jint JNI_OnLoad(JavaVM *vm, void *no) { return 0; }'
    check_app 0
    assert_line --partial 'JNI_OnLoad of app.jar!/libhelper.so may register it'
}

@test "a relocated class is a fault despite a JNI_OnLoad, if the library lacks the method's strings" {
    exporting app/libcodec.so 'Java_example_Codec_open Java_example_Codec_size JNI_OnLoad'
    check_app 1
    assert_unbound '.*open.*relocated'
}

@test "a method whose library is not among the inputs is not a fault" {
    check_app 0
    assert_line --partial 'note (no_library): no library among the inputs implements 2 native methods of app.jar'
    exporting app/libother.so 'Java_org_other_Thing_run Java_org_other_Thing_stop'
    jars dll app/codec.dll
    check_app 0
    assert_line 'native methods: 0 bound, 2 with no library'
}

@test "a library packaged with other classes is not suggested as a near miss" {
    classes other 'package org.other; class Codec { static native int run(); }'
    exporting other/libother.so 'Java_org_other_Codec_run Java_org_other_Codec_open Java_org_other_Codec_size'
    jars pack other.jar other
    check_app 0 other.jar
    assert_line 'native methods: 1 bound, 2 with no library'
}

@test "a class's methods may be spread over two libraries" {
    exporting app/libone.so $OPEN
    exporting app/libtwo.so $SIZE
    check_app 0
    assert_line 'native methods: 2 bound'
}

@test "a library that a class loads must export its methods, unless it implements other classes" {
    classes app 'package com.example; class Win { static { System.loadLibrary("codec"); } native void draw(); }'
    exporting app/libcodec.so nothing_of_java
    check_app 1
    assert_unbound 'com.example.Win.draw.*libcodec.so has no Java_com_example_Win_draw or anything like it'
    exporting app/libcodec.so "$OPEN $SIZE"
    check_app 0
    assert_line 'native methods: 2 bound, 1 with no library'
}

@test "--ignore waives a class, a method or a library" {
    exporting app/libcodec.so $OPEN
    local glob
    for glob in 'com.example.*' com.example.Codec.size size libcodec.so; do
        check_app 0 --ignore "$glob"
        assert_line --partial 'ignored (unbound_method)'
    done
    check_app 1 --ignore open
}

@test "the list of native methods matches javap's, and the JDK's own modules have no fault" {
    [[ -f $JAVA_HOME/jmods/java.base.jmod ]] || skip "$JAVA_HOME has no jmods"
    "$JAVA_HOME/bin/jmod" extract --dir base "$JAVA_HOME/jmods/java.base.jmod"
    find base/classes -name '*.class' ! -name module-info.class -print0 | xargs -0 "$JAVA_HOME/bin/javap" -p -s |
        awk '/^[a-z].*\{$/ { match($0, /(class|interface) [^ <]+/); split(substr($0, RSTART, RLENGTH), words); class = words[2] }
            / native / { sub(/\(.*/, ""); method = $NF; getline; print class, method, $2 }' | sort >expected
    assert [ "$(wc -l <expected)" -gt 300 ]
    facts '.methods[] | "\(.class) \(.method) \(.descriptor)"' "$JAVA_HOME/jmods/java.base.jmod"
    # The module has one of its classes a second time, in jrt-fs.jar.
    assert_equal "$(sort -u <<<"$output" | diff expected -)" ''
    run -0 "$JNIGUARD" check "$JAVA_HOME/jmods"
    assert_line --regexp '^native methods: [0-9]{4} bound'
}

@test "Debian's JNI libraries bind the methods of their JARs" {
    local jars=(/usr/share/java/{sqlite-jdbc,snappy-java,lz4-java,jna}.jar)
    ls "${jars[@]}" >/dev/null || skip "Debian's JNI libraries are not installed; see scripts/setup"
    facts '[.methods[] | select(.state == "bound").path] | unique[]' "${jars[@]}" "/usr/lib/$(cc -print-multiarch)/jni"
    assert_success
    assert_output "$(printf '%s\n' "${jars[@]}" | sort)"
}
