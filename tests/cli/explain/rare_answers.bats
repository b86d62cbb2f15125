#!/usr/bin/env bats
# `jniguard explain` on runs that give it little evidence, or too much.
# bats file_tags=jvm
load ../../helpers/explain

setup() {
    enter_work_directory
    ulimit -c 0
    ON_PATH=("-Djava.library.path=$WORK/lib" -cp classes App)
}

@test "an error that the application throws itself is named, and nothing is blamed" {
    mkdir classes
    echo 'public class Own { public static void main(String[] a) { throw new UnsatisfiedLinkError("no"); } }' >Own.java
    compile_java -d classes Own.java
    explain -cp classes Own
    assert_answer 'Own threw an UnsatisfiedLinkError itself'
    refute_output --partial '  fix '
}

@test "a program that gives up without a load is told that its JAR has builds only for other processors" {
    [[ $TARGET_ARCH == x86_64 ]] || skip "the fixture is marked as one for aarch64"
    library_from resources/libfoo.so "$FUNCTION"
    overwrite resources/libfoo.so 18 '\xb7'
    application 'unpack("/absent/libfoo.so");'
    pack app.jar classes resources
    explain -cp app.jar App
    assert_answer 'such as libfoo.so, but the class path has it only for Linux on aarch64'
}

@test "a Linux build under the directory of another system is named" {
    library_from resources/darwin/libfoo.so "$FUNCTION"
    application 'System.load(unpack("/linux/libfoo.so"));'
    pack app.jar classes resources
    explain -cp app.jar App
    assert_answer "under another platform's directory, as app.jar!/darwin/libfoo.so"
}

@test "a file that a full temporary directory cut short is traced to that directory" {
    unshare -rm true || skip "this machine does not allow a private mount namespace"
    mkdir tmp
    library_from resources/libfoo.so "$FUNCTION"
    application 'try { unpack("/libfoo.so"); } catch (IOException ignored) {}
        System.load(new File(System.getProperty("java.io.tmpdir")).listFiles()[0].getPath());'
    pack app.jar classes resources
    # shellcheck disable=SC2034 # explain reads it
    local JAVA=(unshare -rm sh -c 'mount -t tmpfs -o size=4k none tmp && exec "$@"' sh "${JAVA[@]}")
    explain "-Djava.io.tmpdir=$WORK/tmp" -cp app.jar App
    assert_answer "is incomplete: it could not be unpacked, because java.io.tmpdir, $WORK/tmp, is full"
}

@test "a library in a subdirectory that has the missing symbol is named" {
    library_from lib/libfoo.so "$FUNCTION extern int gone; int *use = &gone;"
    library_from lib/extra/libother.so 'int gone;'
    application 'System.loadLibrary("foo");'
    explain "${ON_PATH[@]}"
    assert_answer 'libfoo.so uses gone' "$WORK/lib/extra/libother.so has it" "LD_PRELOAD=$WORK/lib/extra/libother.so"
}

@test "a crash in an installed copy names the bundled library that it shadows" {
    library_from lib/libfoo.so 'int Java_App_f(void) { return *(volatile int *)0; }'
    library_from resources/libfoo.so "$FUNCTION"
    application 'try { System.loadLibrary("foo"); } catch (Error e) { System.load(unpack("/libfoo.so")); }'
    pack app.jar classes resources
    explain "-Djava.library.path=$WORK/lib" -cp app.jar App
    assert_answer 'crashed with SIGSEGV in libfoo.so' "the installed $WORK/lib/libfoo.so was loaded instead of app.jar!/libfoo.so"
}

@test "past ten other problems, the rest are counted" {
    application "for (char name = 'a'; name < 'm'; name++) try { System.loadLibrary(name + \"lone\"); } catch (Error ignored) {}
        System.loadLibrary(\"last\");"
    explain "${ON_PATH[@]}"
    assert_answer 'asks for liblast.so'
    assert_equal "$(grep -c '^  also     the program' <<<"$output")" 10
    assert_line '  also     2 more problems (see --verbose)'
}

@test "report gives the shim's message if the working directory of the run is gone" {
    application 'System.loadLibrary("foo");'
    explain "${ON_PATH[@]}"
    jq -c 'if .cwd then .cwd += "/gone" else . end' trace >moved
    run -0 "$JNIGUARD" report moved
    assert_line 'jniguard: the program asks for libfoo.so, but it was not found'
}
