#!/usr/bin/env bats
# `jniguard explain` says why a library did not come out of a JAR, and the remedies work.
# bats file_tags=jvm
load ../../helpers/explain

setup() {
    enter_work_directory
    [[ $TARGET_ARCH == x86_64 ]] || skip "the fixtures use the names of x86-64"
    mkdir tmp
    JAVA+=("-Djava.io.tmpdir=$WORK/tmp")
}

QUIET_UNPACK='try { System.load(unpack("/native/libfoo.so")); } catch (IOException ignored) {}'

@test "a temporary directory that is missing is named, however the application then fails" {
    library_from resources/native/libfoo.so "$FUNCTION"
    pack natives.jar resources
    local statements
    for statements in "$QUIET_UNPACK" 'System.load(unpack("/native/libfoo.so"));' \
        'try { System.load(unpack("/native/libfoo.so")); } catch (IOException e) { System.loadLibrary("foo"); }' \
        'try { System.load(unpack("/native/libfoo.so")); } catch (IOException e) { throw new UnsatisfiedLinkError("no"); }'; do
        application "$statements"
        cp natives.jar app.jar && pack app.jar classes
        explain "-Djava.io.tmpdir=$WORK/gone" -cp app.jar App
        assert_answer "java.io.tmpdir, $WORK/gone, does not exist" 'app.jar!/native/libfoo.so' 'create that directory'
    done
    assert_works -cp app.jar App
}

@test "a temporary directory that is full or read-only is named, in the program's own mounts" {
    unshare -rm true || skip "this machine does not allow a private mount namespace"
    library_from resources/native/libfoo.so "$FUNCTION"
    application "$QUIET_UNPACK"
    pack app.jar classes resources
    # shellcheck disable=SC2016 # for sh to expand
    local mount=(unshare -rm sh -c 'mount -t tmpfs -o "$0" none tmp && exec "$@"') java=("${JAVA[@]}")
    JAVA=("${mount[@]}" size=4k "${java[@]}")
    explain -cp app.jar App
    assert_answer "$WORK/tmp, is full" '-Djava.io.tmpdir'
    JAVA=("${mount[@]}" ro "${java[@]}")
    explain -cp app.jar App
    assert_answer "$WORK/tmp, is on a read-only file system"
}

@test "another spelling of os.arch is blamed only if the application does not know that spelling" {
    library_from resources/linux-x86_64/libfoo.so "$FUNCTION"
    application 'System.load(unpack("/linux-" + System.getProperty("os.arch") + "/libfoo.so"));'
    pack app.jar classes resources
    explain -cp app.jar App
    assert_answer 'os.arch is "amd64" and its path has "x86_64"' 'pack it as linux-amd64/libfoo.so'
    application 'System.load(unpack("/linux-" + System.getProperty("os.arch").replace("amd64", "x86_64") + "/libfoo.so"));'
    pack app.jar classes
    assert_works -cp app.jar App
    explain -Djava.io.tmpdir=/none -cp app.jar App
    assert_answer 'java.io.tmpdir, /none, does not exist'
}

@test "an overridden os.arch is blamed if the application does not know it" {
    library_from resources/x86_64/libfoo.so "$FUNCTION"
    application 'System.load(unpack("/" + System.getProperty("os.arch").replace("amd64", "x86_64") + "/libfoo.so"));'
    pack app.jar classes resources
    explain -Dos.arch=x86-64 -cp app.jar App
    assert_answer 'os.arch is "x86-64" and its path has "x86_64"' 'remove the option -Dos.arch'
    assert_works -cp app.jar App
}

@test "for JNA, a library in a JAR gets the entry that JNA reads, and one on the search path the name that it lacks" {
    local jna=/usr/share/java/jna.jar
    [[ -f $jna ]] || skip "needs libjna-java"
    CLASSPATH=$jna application 'com.sun.jna.NativeLibrary.getInstance("foo"); System.exit(0);'
    library_from lib/libfoo.so.0 "$FUNCTION"
    LD_LIBRARY_PATH=$WORK/lib explain -cp ".:classes:$jna" App
    assert_answer "there is only $WORK/lib/libfoo.so.0"
    mv lib resources
    pack app.jar resources
    explain -cp "app.jar:classes:$jna" App
    assert_answer 'app.jar!/libfoo.so.0, where JNA does not look' 'pack it as linux-x86-64/libfoo.so'
    refute_output --partial linux-x86-64/libfoo.so.0
}

@test "a library that fails alike in two temporary directories is named once" {
    library_from resources/libfoo.so "$FUNCTION extern int gone; int *use = &gone;"
    application 'Path first = Paths.get(unpack("/libfoo.so"));
        try { System.load(first.toString()); } catch (Error e) { System.load(Files.copy(first, Paths.get("libfoo.so")).toAbsolutePath().toString()); }'
    pack app.jar classes resources
    explain -cp app.jar App
    assert_answer 'libfoo.so uses gone'
    refute_output --partial '  also '
}

@test "a build under another platform's directory is told from a build for another platform" {
    application "$QUIET_UNPACK System.loadLibrary(\"foo\");"
    library_from resources/linux-aarch64/libfoo.so "$FUNCTION"
    cp -r resources foreign
    pack misplaced.jar classes resources
    explain -cp misplaced.jar App
    assert_answer "under another platform's directory, as misplaced.jar!/linux-aarch64/libfoo.so"
    rm misplaced.jar
    overwrite foreign/linux-aarch64/libfoo.so 18 '\xb7'
    printf 'MZ\x90\0\0\0\0\0' >foreign/foo.dll
    pack foreign.jar classes foreign
    explain -cp foreign.jar App
    assert_answer 'the class path has it only for Linux on aarch64, Windows' 'classifier linux-x86_64'
}

@test "the JAR with the native code is called absent, or named if it lies beside the others" {
    application "$QUIET_UNPACK"
    pack lib/app.jar classes
    explain -cp lib/app.jar App
    assert_answer 'no JAR on the class path has it' 'classifier linux-x86_64'
    library_from resources/native/libfoo.so "$FUNCTION"
    pack lib/natives.jar resources
    explain -cp lib/app.jar App
    assert_answer 'not on the class path' 'add lib/natives.jar to the class path'
    assert_works -cp lib/app.jar:lib/natives.jar App
}

@test "a bundled library that nothing loads is found through Class-Path, the module path and nested JARs" {
    application ''
    library_from resources/libfoo.so 'int Java_App_f__(void) { return 42; }'
    pack 'far/a long name that the manifest must fold onto a second line.jar' resources
    printf 'Main-Class: App\nClass-Path: far/a%%20long%%20name%%20that%%20the%%20manifest%%20must%%20fold%%20onto%%20a%%20second%%20line.jar app.jar\n' >manifest
    "$JAVA_HOME/bin/jar" -J-Xmx128m cfm app.jar manifest -C classes .
    explain -jar app.jar
    assert_answer 'second line.jar!/libfoo.so, which has its function, was never loaded'
    mkdir -p outer/BOOT-INF/lib modules
    cp far/*.jar modules/natives.jar
    mv far/*.jar outer/BOOT-INF/lib/natives.jar
    pack boot.jar classes outer
    explain -cp boot.jar App
    assert_answer 'boot.jar!/BOOT-INF/lib/natives.jar!/libfoo.so'
    ((JAVA_RELEASE > 8)) || return 0
    explain --module-path modules -cp classes App
    assert_answer 'modules/natives.jar!/libfoo.so'
}

@test "an installed copy that shadows the bundled library is named, whether it fails or only lacks a method" {
    application 'try { System.loadLibrary("foo"); } catch (UnsatisfiedLinkError e) { if (e.getMessage().startsWith("no ")) System.load(unpack("/libfoo.so")); else throw e; }'
    library_from resources/libfoo.so "$FUNCTION"
    pack app.jar classes resources
    local source
    for source in 'int Java_App_old(void) { return 0; }' 'int JNI_OnLoad(JavaVM *vm, void *p) { return -1; }'; do
        library_from installed/libfoo.so "$source"
        explain "-Djava.library.path=$WORK/installed" -cp app.jar App
        assert_answer 'libfoo.so was loaded instead of app.jar!/libfoo.so' "$WORK/installed/libfoo.so" 'remove the copy'
    done
    assert_works -cp app.jar App
    assert_output --partial '1 recovered probe'
}

@test "a temporary file is named by its JAR entry, also in a JAR that only a plug-in's loader reads" {
    library_from stub.so '' -Wl,-soname,libdsp.so.1
    library_from system/libdsp.so.3 '' -Wl,-soname,libdsp.so.3
    library_from resources/linux/libfoo.so "$FUNCTION" stub.so
    application 'System.load(unpack("/linux/libfoo.so"));'
    pack 'plug ins/app.jar' classes resources
    echo 'public class Host { public static void main(String[] a) throws Exception {
        new java.net.URLClassLoader(new java.net.URL[] {new java.io.File(a[0]).toURI().toURL()}, null)
            .loadClass("App").getMethod("main", String[].class).invoke(null, (Object) a); } }' >Host.java
    mkdir host && compile_java -d host Host.java
    LD_LIBRARY_PATH=$WORK/system explain -cp host Host 'plug ins/app.jar'
    assert_output "jniguard: libfoo.so needs libdsp.so.1, but this system has only $WORK/system/libdsp.so.3
  library  $WORK/plug ins/app.jar!/linux/libfoo.so, loaded by App
  fix      install the package with libdsp.so.1, or use a build of libfoo.so for libdsp.so.3"
}

@test "a dependency that stayed in the JAR, and a build that would have fitted, are named" {
    library_from resources/libdsp.so '' -Wl,-soname,libdsp.so
    library_from resources/libfoo.so "$FUNCTION" resources/libdsp.so
    library_from resources/arm/libfoo.so "$FUNCTION"
    overwrite resources/arm/libfoo.so 18 '\xb7'
    application 'System.load(unpack(arguments[0]));'
    pack app.jar classes resources
    explain -cp app.jar App /libfoo.so
    assert_answer 'libfoo.so needs libdsp.so, but it is only packed, as app.jar!/libdsp.so' 'load it first'
    explain -cp app.jar App /arm/libfoo.so
    assert_answer 'libfoo.so is built for AArch64' 'app.jar!/arm/libfoo.so' 'app.jar!/libfoo.so would fit'
}

@test "an unrelated failure is not blamed on a bundled library, and a damaged JAR changes nothing" {
    library_from resources/native/libfoo.so "$FUNCTION"
    application 'if (arguments.length > 0) System.exit(3); new UnsatisfiedLinkError("never thrown"); System.load(unpack("/native/libfoo.so"));'
    pack app.jar classes resources
    library_from resources/native/libother-for-s390.so "$FUNCTION"
    overwrite resources/native/libother-for-s390.so 18 '\x16'
    pack app.jar resources
    head -c 300 app.jar >damaged.jar
    explain -cp app.jar:damaged.jar:absent.jar App fail
    assert_output --regexp '^jniguard: the program exited with status 3; no problems in [0-9]+ loads$'
    assert_works -cp app.jar:damaged.jar App
}

@test "report adds nothing from this machine's files to a trace of another machine" {
    library_from resources/libfoo.so "$FUNCTION"
    application 'System.loadLibrary("foo");'
    pack app.jar classes resources
    explain -cp app.jar App
    assert_answer 'only packed, as app.jar!/libfoo.so'
    jq -c 'if .host then .host = "elsewhere" else . end' trace >moved
    run -0 "$JNIGUARD" report moved
    assert_line 'jniguard: the program asks for libfoo.so, but it was not found'
}

@test "report reads the trace of a failed run whose start record was cut off" {
    application 'if (true) throw new UnsatisfiedLinkError("no");'
    explain -cp classes App
    assert_answer 'App needs a library'
    grep -v '"event":"start"' trace >rotated
    run -0 "$JNIGUARD" report rotated
    assert_output --partial 'records from 1 process'
}

@test "the jvm record has the search paths, and no other property or option" {
    application 'System.exit(0);'
    explain -Dpassword=hunter2 -Djava.library.path=/a:/b -XX:ErrorFile=crash.log -cp classes App hunter2
    assert_equal "$(jq -c 'select(.event == "jvm") | [.class_path, .java_library_path, .tmpdir, .os_arch, .error_file]' trace)" \
        "[\"classes\",\"/a:/b\",\"$WORK/tmp\",\"amd64\",\"crash.log\"]"
    refute grep -q hunter2 trace
}
