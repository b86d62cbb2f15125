# Helpers for the suites of `jniguard explain`. They build a small application, whose class App has a native method f.
# shellcheck source=tests/helpers/jvm.bash
source "$(dirname "${BASH_SOURCE[0]}")/jvm.bash"

# shellcheck disable=SC2034 # the suites read it
FUNCTION='int Java_App_f(void) { return 42; }'

# application STATEMENTS [MEMBERS]: compiles App into ./classes. Its main runs the statements, and then prints f().
# unpack(NAME) copies a resource to a temporary file, and returns that file's path.
application() {
    cat >App.java <<JAVA
import java.io.*;
import java.nio.file.*;
public class App {
    static native int f();
    ${2:-}
    static String unpack(String name) throws IOException {
        try (InputStream in = App.class.getResourceAsStream(name)) {
            if (in == null) throw new FileNotFoundException(name);
            File file = File.createTempFile("libfoo", ".so");
            file.deleteOnExit();
            try (OutputStream out = new FileOutputStream(file)) {
                byte[] bytes = new byte[8192];
                for (int count; (count = in.read(bytes)) > 0;) out.write(bytes, 0, count);
            }
            return file.getPath();
        }
    }
    public static void main(String[] arguments) throws Throwable { $1 System.out.println("result " + f()); }
}
JAVA
    mkdir -p classes
    compile_java -d classes App.java
}

# pack JAR DIRECTORY...: packs the directories, and removes any but ./classes, since a user has only the JAR.
pack() {
    local directory
    mkdir -p "$(dirname "$1")"
    for directory in "${@:2}"; do
        (cd "$directory" && zip -qr "$WORK/$1" .)
        [[ $directory == classes ]] || rm -r "$directory"
    done
}

# explain [VM-ARGUMENT]...: explains a JVM. Sets $output to the answer alone, $PRINTED to
# the program's output, and $status. Keeps the trace in ./trace.
explain() {
    rm -f trace
    status=0
    PRINTED=$("$JNIGUARD" explain --trace trace -- "${JAVA[@]}" "$@" 2>errors) || status=$?
    output=$(sed -n '/^jniguard: /,$p' errors)
    mapfile -t lines <<<"$output"
}

# assert_answer CAUSE [TEXT]...: the answer's first line has CAUSE, and the whole has each TEXT. `report` agrees.
assert_answer() {
    local text answer=$output
    assert_line -n 0 --partial "$1"
    assert_equal "$(grep -c '^jniguard: ' <<<"$answer")" 1
    for text in "${@:2}"; do
        assert_output --partial "$text"
    done
    assert grep -qxF -- "${lines[0]}" <(cd / && "$JNIGUARD" report "$WORK/trace")
}

# assert_works [VM-ARGUMENT]...: the application runs to its end, and explain calls the run healthy in one line.
assert_works() {
    explain "$@"
    assert_equal "$status: ${PRINTED##*$'\n'}" '0: result 42'
    assert_output --regexp '^jniguard: no problems in [0-9]+ loads[^'$'\n'']*$'
}
