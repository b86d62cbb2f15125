#!/usr/bin/env bats
# Tests how `jniguard check` reads archives and directories, including damaged ones.
load ../../helpers/jar

CODEC='package com.example; class Codec { static native int size(); }'

setup_file() {
    BATS_TEST_TMPDIR=$BATS_FILE_TMPDIR classes "$BATS_FILE_TMPDIR/codec" "$CODEC"
    exporting "$BATS_FILE_TMPDIR/codec/native/libcodec.so" Java_com_example_Codec_size
}

setup() {
    enter_work_directory
    cp -r "$BATS_FILE_TMPDIR/codec" .
    jars pack codec.jar codec
}

# assert_codec_in PATH ARGUMENT...: check finds one library, at PATH, and one bound method.
assert_codec_in() {
    facts '.libraries[].path, .methods[].state, .findings[].message' "${@:2}"
    assert_success
    assert_output "$1"$'\nbound'
}

@test "a valid JAR has its libraries listed, and no faults" {
    "$JAVA_HOME/bin/jar" cf app.jar -C codec .
    run -0 "$JNIGUARD" check app.jar
    assert_line -n 0 --regexp "^app.jar!/native/libcodec.so: $ARCH-glibc[0-9.]*$"
    assert_line 'native methods: 1 bound'
    assert_line 'No faults in 1 archive, 1 class, 1 native method and 1 library'
}

@test "none of the code runs, and no JVM is needed" {
    library_from codec/native/libcodec.so '#include <stdio.h>
        __attribute__((constructor)) void Java_com_example_Codec_size(void) { fopen("ran", "w"); }'
    jars pack app.jar codec
    run -0 env -i "$JNIGUARD" check app.jar
    assert_line 'native methods: 1 bound'
    assert [ ! -e ran ]
}

@test "classes in a directory are matched with a library that is named beside them" {
    mv codec/native build
    assert_codec_in build/libcodec.so codec/ build/libcodec.so
    assert_codec_in build/libcodec.so codec/com/example/Codec.class build/libcodec.so
}

@test "JARs are found in a WAR, in a Spring Boot JAR and in a directory" {
    mkdir -p war/WEB-INF/lib boot/BOOT-INF/lib
    cp codec.jar war/WEB-INF/lib/
    cp codec.jar boot/BOOT-INF/lib/
    jars pack app.war war
    jars store boot.jar boot
    assert_codec_in 'app.war!/WEB-INF/lib/codec.jar!/native/libcodec.so' app.war
    assert_codec_in 'boot.jar!/BOOT-INF/lib/codec.jar!/native/libcodec.so' boot.jar
    assert_codec_in 'war/WEB-INF/lib/codec.jar!/native/libcodec.so' war
}

@test "a JAR is read behind any launcher, under any name, also inside another archive" {
    printf '#!/bin/sh\nexec java -jar "%s"\n' "\$0" >script
    printf '@ 2>/dev/null # 2>nul & echo off & goto BOF\r\n' >both
    echo 'no interpreter' >text
    local launcher
    for launcher in script both text "$(type -P true)"; do
        cat "$launcher" codec.jar | tee start >start.jar
        assert_codec_in 'start!/native/libcodec.so' start
        assert_codec_in 'start.jar!/native/libcodec.so' start.jar
        [[ $launcher != text ]] || continue
        jars named dist.zip bin/start start
        assert_codec_in 'dist.zip!/bin/start!/native/libcodec.so' dist.zip
    done
}

@test "ZIP64 is read, but not behind a launcher, where Java cannot read it either" {
    classes codec 'class Main { public static void main(String[] no) {} }'
    jars zip64 large.jar codec
    assert_codec_in 'large.jar!/native/libcodec.so' large.jar
    run -0 "$JAVA_HOME/bin/java" -Xmx64m -cp large.jar Main
    { echo '#!/bin/sh' && cat large.jar; } >start
    run -1 "$JAVA_HOME/bin/java" -Xmx64m -cp start Main
    run -1 "$JNIGUARD" check start
    assert_line --partial 'fails (damaged): start is no usable ZIP archive: its ZIP64 end record is misplaced'
}

@test "a wrong checksum is a fault in a library but not in a class, which Java runs" {
    jars store app.jar codec
    jars miscount app.jar com/example/Codec.class
    run -0 "$JNIGUARD" check app.jar
    assert_line 'native methods: 1 bound'
    jars miscount app.jar native/libcodec.so
    run -1 "$JNIGUARD" check app.jar
    assert_line --partial 'app.jar!/native/libcodec.so is no usable entry: its checksum is wrong'
}

@test "an entry whose name is not UTF-8 is a fault" {
    jars named odd.jar rXX.txt codec.jar
    LC_ALL=C sed -i 's/rXX/r\xe9\xe9/g' odd.jar
    run -1 "$JNIGUARD" check odd.jar
    assert_output --partial 'its name is not UTF-8, so Java refuses the whole archive'
}

@test "Class-Path is followed at any depth, through folded lines, escapes and cycles" {
    mkdir -p 'my lib' {thin,middle}/META-INF
    mv codec.jar 'my lib/'
    printf 'Manifest-Version: 1.0\r\nclass-path: my%%20li\r\n b/middle.jar\r\n' >thin/META-INF/MANIFEST.MF
    echo 'Class-Path: ../thin.jar codec.jar' >middle/META-INF/MANIFEST.MF
    jars pack thin.jar thin
    jars pack 'my lib/middle.jar' middle
    assert_codec_in 'my lib/codec.jar!/native/libcodec.so' thin.jar
    run -1 "$JNIGUARD" check thin.jar --target s390x-musl
    rm 'my lib/codec.jar'
    run -0 "$JNIGUARD" check thin.jar
    assert_line 'note (cannot_tell): the Class-Path of my lib/middle.jar names 1 file that does not exist: my lib/codec.jar'
    assert_line --regexp '^0 faults in .*; the notes leave 1 question open$'
}

@test "a directory in Class-Path brings its classes and libraries, and not the JARs below it" {
    mkdir -p thin/META-INF
    echo 'Class-Path: codec/' >thin/META-INF/MANIFEST.MF
    jars pack thin.jar thin
    echo 'not a JAR' >codec/other.jar
    assert_codec_in codec/native/libcodec.so thin.jar
    echo 'Class-Path: .' >thin/META-INF/MANIFEST.MF
    jars pack thin.jar thin
    facts '.libraries[].path, .findings[].message' thin.jar
    assert_output --regexp '^the Class-Path of thin.jar names \., which holds the JAR itself and was not read'
}

@test "a gzipped library is opened, and one in another format is said not to be" {
    local expected
    expected=$(digest codec/native/libcodec.so)
    gzip codec/native/libcodec.so
    gzip <<<'a resource' >codec/words.gz
    jars pack app.jar codec
    assert_codec_in 'app.jar!/native/libcodec.so.gz' app.jar
    assert_codec_in codec/native/libcodec.so.gz codec
    facts '.libraries[].sha256' codec/native/libcodec.so.gz
    assert_output "$expected"
    head -c 500 codec/native/libcodec.so.gz >codec/native/libcut.so.gz
    printf '\xfd7zXZ' >codec/native/libfast.so.xz
    jars pack app.jar codec
    facts '.undecided, (.findings[] | "\(.severity) \(.cause) \(.path)")' app.jar
    assert_output $'1\nfailure damaged app.jar!/native/libcut.so.gz\nnote cannot_tell app.jar!/native/libfast.so.xz'
}

@test "a path that check prints can be given back, and finds its dependencies in the archive" {
    exporting codec/native/libdsp.so filter
    library_from codec/native/libcodec.so 'int filter(); int Java_com_example_Codec_size(void) { return filter(); }' \
        -Lcodec/native -ldsp "-Wl,-rpath,\$ORIGIN"
    echo 'no class' >codec/Text.class
    mkdir war && jars pack war/codec.jar codec && jars pack app.war war
    local inner='app.war!/codec.jar!/native'
    facts '.libraries[].path, .findings[].message' "$inner/libcodec.so" --target "$ARCH-glibc"
    assert_success
    assert_output "$inner/libcodec.so"
    facts '.libraries[].path' "$inner/"
    assert_output "$inner/libcodec.so"$'\n'"$inner/libdsp.so"
    run -1 "$JNIGUARD" check 'app.war!/codec.jar'
    assert_line --partial 'Text.class is no usable class file'
    run -2 "$JNIGUARD" check "$inner/libcod"
    assert_line "jniguard: cannot read $inner/libcod: there is no such entry"
}

@test "the threads that screen a large archive miss no native method and no damaged class" {
    classes plain 'class Plain {}'
    local number
    for number in {1..400}; do
        cp plain/Plain.class "codec/Plain$number.class"
    done
    truncate -s 40 codec/Plain{7,300}.class
    jars pack app.jar codec
    run -1 "$JNIGUARD" check app.jar
    assert_line '2 faults in 1 archive, 401 classes, 1 native method and 1 library'
}

@test "a JAR whose offsets include its launch script is read" {
    command -v zip >/dev/null || skip "zip is not installed; see scripts/setup"
    { echo '#!/bin/sh' && cat codec.jar; } >start.jar
    zip -qA start.jar
    assert_codec_in 'start.jar!/native/libcodec.so' start.jar
}

@test "a method that only a multi-release entry declares is checked too" {
    classes codec/META-INF/versions/17 'package com.example; class Codec { static native int size(); native void fast(); }'
    jars pack app.jar codec
    facts '.methods[] | "\(.method) \(.state)"' app.jar
    assert_failure 1
    assert_output $'fast missing\nsize bound'
}

@test "a library is recognised by its content, and programs are skipped" {
    mv codec/native/libcodec.so codec/native/codec.bin
    fixture_cc -fPIE -pie -o codec/native/tool -x c - <<<'int main(void) { return 0; }'
    fixture_cc -c -o codec/native/part.o -x c /dev/null
    # Before 2017, linkers did not set DF_1_PIE, so only __libc_start_main marks a program.
    library_from codec/native/old-tool 'int __libc_start_main(); void _start(void) { __libc_start_main(); }'
    jars pack app.jar codec
    assert_codec_in 'app.jar!/native/codec.bin' app.jar
}

@test "libraries for Windows and macOS are listed and not judged" {
    jars dll codec/native/codec.dll
    jars dylib codec/native/codec.data
    jars pack app.jar codec
    run -0 "$JNIGUARD" check app.jar --target "$ARCH-glibc"
    assert_line --regexp '^app.jar!/native/libcodec.so and 1 more: .*; not judged for Windows$'
    assert_line 'app.jar!/native/codec.data: not judged for macOS'
    assert_line --partial 'and 1 library; not judged: 2 libraries for other systems'
    rm codec/native/libcodec.so
    run -0 "$JNIGUARD" check codec
    assert_line --regexp '^0 faults in '
    run -1 "$JNIGUARD" check codec --target "$ARCH-glibc"
    assert_line --partial 'codec/native/codec.dll has no build for that platform, only for Windows'
}

@test "a file named lib*.so that is not a valid library is a fault" {
    printf 'version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 1\n' >codec/native/libbig.so
    head -c 3000 codec/native/libcodec.so >codec/native/libcut.so
    jars pack app.jar codec
    run -1 "$JNIGUARD" check app.jar
    assert_line --regexp '^fails \(not_elf\): app.jar!/native/libbig.so .*Git LFS'
    assert_line --regexp '^fails \(not_elf\): app.jar!/native/libcut.so .*(cut off|truncated)'
    assert_line 'native methods: 1 bound'
}

@test "damaged entries are named, and the rest is still checked" {
    head -c 60 codec/com/example/Codec.class >codec/Cut.class
    echo 'no class' >codec/Text.class
    cp codec/com/example/Codec.class codec/Flipped.class
    head -c -30 codec.jar >codec/inner.jar
    jars store app.jar codec
    jars corrupt app.jar Flipped.class
    facts '(.findings[] | "\(.severity) \(.cause) \(.path)"), .methods[].state' app.jar
    assert_failure 1
    assert_output "$(printf 'failure damaged app.jar!/%s\n' {Cut,Flipped,Text}.class inner.jar && echo bound)"
    run -1 "$JNIGUARD" check app.jar
    assert_line --partial 'app.jar!/Flipped.class is no usable class file'
}

@test "a damaged archive does not hide the next one" {
    : >empty.jar
    echo '<html>404</html>' >page.jar
    run -1 "$JNIGUARD" check empty.jar page.jar codec.jar
    assert_line --partial 'fails (damaged): empty.jar is no usable ZIP archive'
    assert_line --partial 'fails (damaged): page.jar is no usable ZIP archive'
    assert_line 'native methods: 1 bound'
}

@test "a JAR that is cut off is not mistaken for a JAR that is stored in it" {
    mkdir boot
    cp codec.jar boot/
    jars store whole.jar boot
    head -c -30 whole.jar >app.jar
    run -1 "$JNIGUARD" check app.jar
    assert_line --partial 'fails (damaged): app.jar is no usable ZIP archive'
}

@test "a damaged ZIP that is only a resource is not a fault" {
    head -c -30 codec.jar >codec/sample.zip
    jars pack app.jar codec
    run -0 "$JNIGUARD" check app.jar
    assert_line --partial 'note (damaged): app.jar!/sample.zip'
}

@test "a missing input and an empty directory do not pass" {
    run -2 "$JNIGUARD" check absent.jar codec.jar
    assert_line 'jniguard: cannot read absent.jar: No such file or directory'
    assert_line --partial 'Some inputs could not be checked: 0 faults in 1 archive'
    mkdir target
    run -1 "$JNIGUARD" check target
    assert_output --partial 'target is a directory with no class, archive or library in it'
}

@test "links in a directory are followed once, and a FIFO is skipped" {
    ln -s . codec/loop
    ln -s libcodec.so codec/native/libcodec.so.1
    mkfifo codec/pipe.jar
    assert_codec_in codec/native/libcodec.so codec
}

@test "archives nested over 8 deep are refused" {
    jars nest deep.jar codec.jar 7
    run -0 "$JNIGUARD" check deep.jar
    assert_line 'native methods: 1 bound'
    jars nest deep.jar codec.jar 8
    run -2 "$JNIGUARD" check deep.jar codec.jar
    assert_line --partial 'cannot check all of deep.jar: it exceeds a limit, with archives nested over 8 deep'
    assert_line 'native methods: 1 bound'
}

@test "an archive that unpacks to too many bytes or too many entries is refused" {
    mkdir zeros none
    head -c 100000000 /dev/zero >zeros/data
    jars pack zeros.jar zeros
    jars nest bomb.jar zeros.jar 3 1000
    run -2 "$JNIGUARD" check bomb.jar
    assert_line --partial 'cannot check all of bomb.jar: it exceeds a limit, with entries that unpack to over 1 GiB'
    jars zip64 many.jar none
    jars nest bomb.jar many.jar 1 31
    run -2 "$JNIGUARD" check bomb.jar
    assert_line --partial 'it exceeds a limit, with over 2,000,000 entries'
}

@test "an entry's name is printed as text, and nothing is unpacked to the disk" {
    local name=$'../a\e[2J\nNo faults "%s"/libx.so'
    jars named app.jar "$name" codec/native/libcodec.so
    run -0 "$JNIGUARD" check app.jar
    assert_line -n 0 --partial 'app.jar!/../a\x1b[2J\nNo faults "%s"/libx.so'
    facts '.libraries[].path' app.jar
    assert_output "app.jar!/$name"
    assert_equal "$(find "$BATS_TEST_TMPDIR" -name libx.so)" ''
}

@test "nested archives are opened one at a time, and hitting ulimit -f is reported" {
    jars nest app.jar codec.jar 1 200
    run -0 bash -c 'ulimit -n 12 && exec "$@"' - "$JNIGUARD" check app.jar
    assert_line --partial 'No faults in 201 archives, 200 classes'
    run -2 bash -c 'ulimit -f 1 && exec "$@"' - "$JNIGUARD" check app.jar
    assert_line --regexp '^jniguard: cannot unpack app.jar!/in.jar.*: File too large$'
}

@test "a class's size, the number of libraries and that of damaged entries have limits" {
    mkdir large many broken
    truncate -s 65M large/Large.class
    jars pack large.jar large
    run -2 "$JNIGUARD" check large.jar
    assert_line --partial 'it exceeds a limit, with a class of over 64 MiB'
    jars dll many/codec.dll
    jars pack one.jar many
    jars nest many.jar one.jar 1 10001
    run -2 "$JNIGUARD" check many.jar
    assert_output --partial 'it exceeds a limit, with over 10,000 libraries'
    touch broken/{1..150}.class
    jars pack broken.jar broken
    run -1 "$JNIGUARD" check broken.jar codec.jar
    assert_line --partial 'broken.jar is no usable ZIP archive: 100 of its entries are damaged'
    assert_line --partial '101 faults in'
    assert_line 'native methods: 1 bound'
}

@test "ELF libraries for Android and FreeBSD are not treated as Linux libraries" {
    stand_in liblog.so
    stand_in libc.so.7
    exporting other/android/libcodec.so nothing -nostdlib stubs/liblog.so
    exporting other/FreeBSD/libcodec.so nothing -nostdlib stubs/libc.so.7
    facts '.libraries[] | "\(.system) \(.judged)"' other codec.jar
    assert_success
    assert_output $'FreeBSD false\nAndroid false\nLinux true'
}

@test "a dangling symbolic link in a directory gets a note" {
    ln -s gone.jar codec/link.jar
    run -0 "$JNIGUARD" check codec
    assert_line 'note (damaged): codec/link.jar is a symbolic link that leads nowhere'
}
