#!/usr/bin/env bats
# Loads in a JVM that do not pass through the exported dlopen, and files that only the VM needs.
# bats file_tags=jvm
load ../../helpers/jvm

setup_file() { build_driver; }

setup() {
    enter_work_directory
    BAD=$WORK/other/libbad.so
    build_library "$BAD"
    write_policy '{"allow": ["lib"]}'
}

# assert_policed VM-OPTION... CLASS: the class's call of libc's dlopen is refused, and a learned
# policy allows it.
assert_policed() {
    write_policy '{"allow": ["/usr/lib", "/lib"]}'
    jniguard_run --policy "$POLICY" "${JAVA[@]}" -Xmx64m "$@" "$BAD"
    refute_line 'constructor bad'
    assert_line --regexp "^jniguard: denied $BAD"
    jniguard_run "${JAVA[@]}" -Xmx64m "$@" "$BAD"
    "$JNIGUARD" learn "$JNIGUARD_LAST_TRACE" >"$POLICY"
    jniguard_run --policy "$POLICY" "${JAVA[@]}" -Xmx64m "$@" "$BAD"
    assert_line 'constructor bad'
    report
    assert_success
}

@test "a call of libc's dlopen through JNA is policed" {
    [[ -f /usr/share/java/jna.jar ]] || skip "needs JNA (Debian: libjna-java)"
    cat >Opener.java <<'JAVA'
import com.sun.jna.*;
public class Opener {
    public interface C extends Library { Pointer dlopen(String path, int flags); String dlerror(); }
    public static void main(String[] paths) {
        C c = Native.load("libc.so.6", C.class);
        c.dlerror();
        System.out.println(c.dlopen(paths[0], 0x102) == null ? c.dlerror() : "ok");
    }
}
JAVA
    compile_java -cp /usr/share/java/jna.jar Opener.java
    assert_policed -Djna.boot.library.path="/usr/lib/$(cc -print-multiarch)/jni" -cp /usr/share/java/jna.jar:. Opener
}

@test "a call of libc's dlopen through the foreign function API is policed" {
    ((JAVA_RELEASE >= 22)) || skip "the API is final from JDK 22"
    cat >Opener.java <<'JAVA'
import java.lang.foreign.*;
import static java.lang.foreign.ValueLayout.*;
public class Opener {
    public static void main(String[] paths) throws Throwable {
        Linker linker = Linker.nativeLinker();
        var open = linker.downcallHandle(linker.defaultLookup().find("dlopen").get(), FunctionDescriptor.of(ADDRESS, ADDRESS, JAVA_INT));
        var error = linker.downcallHandle(linker.defaultLookup().find("dlerror").get(), FunctionDescriptor.of(ADDRESS));
        error.invoke();
        boolean failed = open.invoke(Arena.global().allocateFrom(paths[0]), 0x102).equals(MemorySegment.NULL);
        System.out.println(failed ? ((MemorySegment)error.invoke()).reinterpret(4096).getString(0) : "ok");
    }
}
JAVA
    compile_java Opener.java
    assert_policed Opener
}

@test "under -agentpath a constructor's load, and an earlier agent, are judged late" {
    build_library lib/libtop.so "-DIN_CONSTRUCTOR=dlopen(\"$BAD\", RTLD_NOW)"
    library_from other/libagent.so 'int Agent_OnLoad(void) { return 0; }'
    # Older JDKs open librt before any agent. libearly.so imitates that by opening libresolv.
    library_from lib/libearly.so 'void *dlopen(); int Agent_OnLoad(void) { return !dlopen("libresolv.so.2", 2); }'
    driver_command -Xmx64m "-agentpath:$WORK/lib/libearly.so" "-agentpath:$WORK/other/libagent.so" "-agentpath:$JNIGUARD_SHIM=policy=$POLICY,trace=$WORK/trace"
    run -0 "${DRIVER[@]}" load web "$WORK/lib/libtop.so"
    assert_equal "$(jq -r 'select(.late and .result == "denied") | "\(.path) \(.result)"' trace | xargs)" "$WORK/other/libagent.so denied $BAD denied"
    run -1 "$JNIGUARD" report --check trace
    assert_line '2 problems'
}

@test "an empty policy allows a library on the VM's own RUNPATH, but not a copy from LD_LIBRARY_PATH" {
    build_library prefix/lib/libpart.so
    build_library prefix/lib/libextra.so
    build_library prefix/lib/jvm/lib/libjava.so
    # shellcheck disable=SC2016 # the linker expands it
    build_library prefix/lib/jvm/lib/server/libjvm.so -Lprefix/lib -lpart '-Wl,--enable-new-dtags,-rpath,$ORIGIN/../../..' \
        '-DIN_CONSTRUCTOR=dlopen("libextra.so", RTLD_NOW)'
    library_from prefix/lib/jvm/lib/libjli.so 'void *dlopen(); void *start(char *vm) { return dlopen(vm, 2); }' -Wl,-soname,libjli.so -ldl
    fixture_cc -w -o java -x c - -x none -Lprefix/lib/jvm/lib -ljli "-Wl,-rpath,$WORK/prefix/lib/jvm/lib" \
        <<<'void *start(char *); int main(int count, char **words) { return !start(words[1]); }'
    write_policy '{"allow": []}'
    jniguard_run --policy "$POLICY" ./java "$WORK/prefix/lib/jvm/lib/server/libjvm.so"
    assert_success
    assert_line 'constructor part'
    assert_line 'constructor extra'
    cp "$BAD" other/libpart.so
    jniguard_run --policy "$POLICY" "LD_LIBRARY_PATH=$WORK/other" ./java "$WORK/prefix/lib/jvm/lib/server/libjvm.so"
    assert_failure
    assert_message libjvm.so "needs libpart.so, found in $WORK/other"
}
