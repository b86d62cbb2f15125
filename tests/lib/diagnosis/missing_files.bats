#!/usr/bin/env bats
# When a library is not found, the message names the most similar file that exists.
# shellcheck disable=SC2016 # the single-quoted programs are for sh
# bats file_tags=jvm,emulated
load ../../helpers/jvm

setup_file() { build_driver; }

setup() {
    enter_work_directory
    mkdir lib
    library_from stock/stock 'int stock;'
}

put() { mkdir -p "$(dirname "$1")" && cp stock/stock "$1"; }

# misses FILE TEXT...: with only FILE present, the message for loadLibrary("codec") has each TEXT.
misses() {
    put "$1"
    run_driver_unchanged "-Djava.library.path=$WORK/lib" library web codec
    jniguard_assert_failed libcodec.so not_found
    assert_found "$WORK/$1" "${@:2}"
    rm "$1"
}

# needing NAME [CC-OPTION]...: builds lib/libtop.so with a dependency NAME that does not exist.
needing() {
    library_from stock/stub '' "-Wl,-soname,$1"
    library_from lib/libtop.so '' stock/stub "${@:2}"
}

@test "a name that differs in prefix, case, version, platform or suffix is named" {
    misses lib/codec.so 'the prefix "lib"; fix: rename it'
    misses lib/libCodec.so 'letter case'
    misses lib/libcodec.so.1.2 'the version after ".so"; fix: rename it, or link to it, as libcodec.so'
    misses lib/libcodec-1.2-linux-x86_64.so 'a version or platform'
    misses lib/libcodec.jnilib 'its suffix'
}

@test "a file is found below a searched directory, and below the working directory" {
    misses lib/linux/amd64/libcodec.so "add $WORK/lib/linux/amd64 to -Djava.library.path"
    misses build/natives/libcodec.so 'in a directory that is not searched'
}

@test "a name that merely starts the same is not offered, and the message says that nothing was found" {
    put lib/libcodec2.so
    put lib/libcodecs.so
    run_driver_unchanged "-Djava.library.path=$WORK/lib" library web codec
    assert_message libcodec.so 'but it was not found'
    assert_found 'but it was not found'
}

@test "a dangling link is named, for Java, for dlopen and for a dependency" {
    ln -s libcodec.so.9 lib/libcodec.so
    needing libcodec.so
    build_library lib/libopener.so '-DIN_ONLOAD=dlopen("libcodec.so", RTLD_NOW)'
    LD_LIBRARY_PATH=$WORK/lib run_driver "-Djava.library.path=$WORK/lib" library web codec library web top \
        library web opener load web "$WORK/lib/libcodec.so"
    assert_trace '*' 'select(.result == "failed") | .message | contains("lib/libcodec.so is a symbolic link to libcodec.so.9")' \
        true true true true
}

@test "a Windows DLL of the same name is identified as one" {
    printf 'MZ\x90\0' >lib/codec.dll
    run_driver "-Djava.library.path=$WORK/lib" library web codec
    assert_message libcodec.so "$WORK/lib/codec.dll" 'a Windows DLL'
}

@test "a library that is packed in a JAR is found there, for this platform" {
    put packed/native/linux-s390x/libcodec.so
    overwrite packed/native/linux-s390x/libcodec.so 5 '\x02'
    overwrite packed/native/linux-s390x/libcodec.so 18 '\0\x16'
    "$JAVA_HOME/bin/jar" cf other.jar -C packed .
    put "packed/native/linux-$TARGET_ARCH/libcodec.so"
    "$JAVA_HOME/bin/jar" cf stock/both.jar -C packed .
    rm -r packed
    for jar in other both; do
        [[ $jar == other ]] || mv stock/both.jar .
        jniguard_run "${JAVA[@]}" -cp "$CLASSES/driver:$jar.jar" "-Dplugin=$CLASSES/plugin/" Driver library web codec
        [[ $jar == both ]] || assert_found 'only for Linux on s390x' other.jar!/native/linux-s390x/libcodec.so
    done
    assert_found "packed, as both.jar!/native/linux-$TARGET_ARCH/libcodec.so"
}

@test "a java.library.path that names the file, has semicolons or was set too late is recognised" {
    cd lib
    mkdir "$WORK/far" && cp "$WORK/stock/stock" "$WORK/far/libcodec.so"
    mkdir -p deep/er && cd deep/er
    run_driver "-Djava.library.path=$WORK/far/libcodec.so" library web codec
    assert_message libcodec.so "add $WORK/far to -Djava.library.path"
    run_driver "-Djava.library.path=/none;$WORK/far" library web codec
    assert_message libcodec.so '";" where the separator is ":"' "as $WORK/far"
    echo 'public class Late { public static void main(String[] a) {
        try { System.loadLibrary("none"); } catch (Error e) {}
        System.setProperty("java.library.path", a[0]); System.loadLibrary("codec"); } }' >Late.java
    compile_java Late.java
    jniguard_run "${JAVA[@]}" -cp . Late "$WORK/far"
    assert_message libcodec.so 'it was changed later' "start with -Djava.library.path=$WORK/far"
}

@test "a directory that cannot be entered is named" {
    local drop=()
    ((EUID != 0)) || drop=(setpriv '--bounding-set=-dac_override,-dac_read_search')
    put lib/libcodec.so
    put open/libclosed.so
    chmod 0 lib open/libclosed.so
    driver_command "-Djava.library.path=$WORK/lib:$WORK/open"
    jniguard_run "${drop[@]}" "${DRIVER[@]}" library web codec load web "$WORK/lib/libcodec.so" library web closed
    chmod 755 lib
    assert_message libcodec.so "$WORK/lib cannot be searched: permission denied" "access to $WORK/lib"
    jniguard_assert_failed libclosed.so permission
}

@test "a path that is encoded as a URL, or lacks a directory, is explained" {
    put 'my lib/libcodec.so'
    run_driver_unchanged load web "$WORK/my%20lib/libcodec.so" load web "$WORK/a/b/libother.so"
    assert_message libcodec.so "stands for $WORK/my lib/libcodec.so"
    assert_message libother.so "nor does $WORK/a;"
}

@test "a relative path is named though the application swallows the error" {
    ((JAVA_RELEASE > 8)) || skip "JDK 8 does not show a frame's variables"
    put lib/libcodec.so
    run_driver_unchanged -Xcheck:jni -Djava.io.tmpdir=tmp load web lib/libcodec.so load web tmp/libother.so
    assert_trace libcodec.so .requested lib/libcodec.so
    assert_message libcodec.so "that file is $WORK/lib/libcodec.so"
    assert_message libother.so 'as java.io.tmpdir is "tmp"'
}

@test "a dependency beside its library, or of another release, is named with a remedy that works" {
    needing libdsp.so.2
    library_from lib/libdsp.so.3 '' -Wl,-soname,libdsp.so.3
    run_driver load web "$WORK/lib/libtop.so"
    assert_message libtop.so "has only $WORK/lib/libdsp.so.3" 'install the package with libdsp.so.2'
    cp stock/stub lib/libdsp.so.2
    run_driver "-Djava.library.path=$WORK/lib" library web top
    assert_message libtop.so 'java.library.path does not apply' "add $WORK/lib to LD_LIBRARY_PATH"
    LD_LIBRARY_PATH=$WORK/lib run_driver load web "$WORK/lib/libtop.so"
    assert_output 'web: ok'
}

@test "a dependency that was loaded first but has no SONAME is recognised" {
    needing libdsp.so
    put tmp/libdsp8374650192.so
    run_driver load web "$WORK/tmp/libdsp8374650192.so" load web "$WORK/lib/libtop.so"
    assert_message libtop.so 'libdsp8374650192.so lacks that SONAME' '-Wl,-soname,libdsp.so'
}

@test "a dependency among the JDK's own libraries is found there" {
    local own
    own=$(find -L "$JRE/" -name 'libjaas*.so' -print -quit)
    needing "${own##*/}" -Wl,--enable-new-dtags,-rpath,/none # A RUNPATH disables the launcher's RPATH.
    run_driver load web "$WORK/lib/libtop.so"
    assert_message libtop.so "$(realpath "$own") is in a directory" 'LD_LIBRARY_PATH'
}

@test "a search directory that was made after the start is named" {
    needing libdsp.so
    LD_LIBRARY_PATH=$WORK/late run_driver shell 'mkdir late && cp stock/stub late/libdsp.so' load web "$WORK/lib/libtop.so"
    jniguard_assert_failed libtop.so missing_dependency
    assert_message libtop.so "its directory $WORK/late did not exist"
}

@test "a headless runtime is recognised" {
    unshare -rm true || skip "this machine does not allow a private mount namespace"
    local directory
    directory=$(dirname "$(realpath "$(find -L "$JRE/" -name libawt.so -print -quit)")")
    echo 'public class Paint { public static void main(String[] a) { java.awt.Toolkit.getDefaultToolkit(); } }' >Paint.java
    compile_java Paint.java
    cp -a "$directory" copy
    rm -f copy/libawt_xawt.so
    jniguard_run unshare -rm sh -c 'mount --bind copy "$0" && exec "$@"' "$directory" \
        "${JAVA[@]}" -Djava.awt.headless=false -cp . Paint
    assert_message libawt_xawt.so 'is a headless or incomplete one' -Djava.awt.headless=true
}

@test "a runtime that lacks a desktop library is told to add the module only if it lacks that too" {
    [[ -x $JAVA_HOME/bin/jlink && -z ${EMULATED:-} ]] || skip "needs jlink"
    local modules
    needing libjawt.so
    for modules in java.base java.desktop; do
        "$JAVA_HOME/bin/jlink" -J-Xmx512m --add-modules $modules --output $modules || skip "this JDK has no modules to link"
        rm -f $modules/lib/lib{jawt,awt}.so
        driver_command
        jniguard_run $modules/bin/java "${DRIVER[@]:1}" load web "$WORK/lib/libtop.so"
        [[ $modules == java.desktop ]] || assert_message libtop.so 'jlink --add-modules java.desktop'
    done
    assert_message libtop.so 'use a full JDK'
    refute_message jlink
}

@test "the shim reads only the search path, and the command's wider search avoids other mounts" {
    unshare -rm true || skip "this machine does not allow a private mount namespace"
    command -v strace >/dev/null || skip "strace is not installed"
    put lib/libhere.so
    mkdir mount
    driver_command "-Djava.library.path=$WORK/lib"
    local traced=(unshare -rmpf sh -c 'mount -t proc none mount && exec "$@"' sh strace -fo calls -e trace=openat)
    jniguard_run "${traced[@]}" "${DRIVER[@]}" library web here library web codec
    [[ $output == 'web: ok'* ]] || skip "this machine does not allow mounting proc, or strace"
    refute grep -F "\"$WORK/stock\"" calls
    "${traced[@]}" "$JNIGUARD" report "$JNIGUARD_LAST_TRACE"
    assert grep -F "\"$WORK/stock\"" calls
    refute grep -F "\"$WORK/mount" calls
}

@test "a system library with a similar name but no useful symbol is not offered" {
    skip_if_emulated "under qemu-user the system's directories are not where they seem"
    local system
    system=$(dirname "$(realpath "$(target_cc -print-file-name=libc.so.6)")")
    run_driver "-Djava.library.path=$system" library web nss_files
    assert_message libnss_files.so 'which has no JNI functions'
    needing UTF-16.so
    run_driver load web "$WORK/lib/libtop.so"
    assert_found 'UTF-16.so, but it was not found'
}

@test "the search leaves the application's file locks alone, and waits for no lease" {
    mkdir data
    put data/libcodec.so.1
    library_from lib/liblocker.so '__attribute__((constructor)) static void f(void) {
        lockf(open("data/codec", O_RDWR | O_CREAT, 0600), F_LOCK, 0);
        lockf(open("data/libcodec.so.lock", O_RDWR | O_CREAT, 0600), F_LOCK, 0); }' -include fcntl.h -include unistd.h
    python3 -c 'import fcntl, os, signal, time
signal.signal(signal.SIGIO, signal.SIG_IGN)
fcntl.fcntl(os.open("data/libcodec.so.1", os.O_RDWR), fcntl.F_SETLEASE, fcntl.F_WRLCK)
open("leased", "w"); time.sleep(600)' 3>&- &
    local holder=$!
    until [[ -e leased ]] || ! kill -0 "$holder"; do sleep 0.02; done
    run_driver load web "$WORK/lib/liblocker.so" library web codec shell 'grep -c "POSIX .* $PPID " /proc/locks'
    kill "$holder"
    assert_line 2
    refute_message libcodec.so.1
}

@test "the searched directories are still read after many searches" {
    put lib/libCodec.so
    local steps
    read -ra steps <<<"$(printf 'library web none %.0s' {1..150})"
    run_driver "-Djava.library.path=$WORK/lib" "${steps[@]}" library web codec
    assert_message libcodec.so 'letter case'
}

@test "explaining a relative path during a stack overflow leaves the JDK's classes usable" {
    ((JAVA_RELEASE > 8)) || skip "JDK 8 has no StackWalker"
    echo 'public class Deep {
        static void down() { try { down(); } catch (StackOverflowError e) { System.load("relative.so"); } }
        public static void main(String[] a) {
            try { System.load("/none"); } catch (Error e) {}
            try { down(); } catch (Error e) {}
            System.out.println(StackWalker.getInstance().walk(frames -> frames.count()) + " frame"); } }' >Deep.java
    compile_java Deep.java
    jniguard_run "${JAVA[@]}" -cp . Deep
    assert_output '1 frame'
}
