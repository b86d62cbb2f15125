#!/usr/bin/env bats
# Tests the options, help and output that all commands share, and `jniguard run`.
# shellcheck disable=SC2016 # the single-quoted programs are for inner shells
# bats file_tags=quick
load ../helpers/common
load ../fixtures/cli/records

setup() {
    cd -P "$BATS_TEST_TMPDIR" || return
    unset LD_PRELOAD XDG_RUNTIME_DIR NO_COLOR
}

commands() {
    "$JNIGUARD" --help | sed -n '/^Commands:/,/^$/s/^  \([a-z]*\) .*/\1/p'
}

options_of() {
    "$JNIGUARD" "$1" --help | sed -n 's/^  \(--[a-z-]*\).*/\1/p'
}

@test "--version and --help answer on standard output" {
    run -0 "$JNIGUARD" --version
    assert_output --regexp '^jniguard [0-9]+\.[0-9]+\.[0-9]+$'
    assert [ "$(commands | wc -l)" -ge 5 ]
    for command in $(commands); do
        run -0 --separate-stderr "$JNIGUARD" "$command" --help
        assert_line -n 0 --partial "Usage: jniguard $command "
        assert_output "$("$JNIGUARD" help "$command")"
    done
}

@test "the manual, the man page and the completion know every command and option" {
    # shellcheck source=scripts/completion.bash
    source "$ROOT/scripts/completion.bash"
    for command in $(commands); do
        COMP_WORDS=(jniguard "$command") COMP_CWORD=1 && _jniguard
        assert_equal "${COMPREPLY[*]}" "$command"
        assert grep -qx "## $command" "$ROOT/docs/command.md" "$ROOT/docs/attach.md"
        assert grep -q "^.SS $command" "$ROOT/docs/man/jniguard.1"
        for option in $(options_of "$command"); do
            COMP_WORDS=(jniguard "$command" "$option") COMP_CWORD=2 && _jniguard
            assert_equal "${COMPREPLY[0]}" "$option"
            assert grep -qe "\`$option" "$ROOT/docs/command.md" "$ROOT/docs/attach.md"
            assert grep -qFe "${option//-/\\-}" "$ROOT/docs/man/jniguard.1"
        done
    done
}

@test "completion inserts the name of a directory or a command as text" {
    cd "$BATS_TEST_TMPDIR" || return
    # shellcheck disable=SC2016 # a hostile name
    mkdir 'my libs' 'z$(touch ran)' bin
    install /dev/null 'bin/zz;touch ran'
    PATH=$PWD/bin:$PATH python3 - "$ROOT/scripts/completion.bash" <<'PYTHON'
import os, pty, sys
child, terminal = pty.fork()
if not child:
    os.execvpe("bash", ["bash", "--norc", "-i"], dict(os.environ, PS1="ready>", HISTFILE="", INPUTRC="/dev/null"))
for line in ['. "%s"; jniguard() { echo "$#:${*: -1}" >>words; }' % sys.argv[1], "jniguard which x --path my\t",
             "jniguard which x --path z\t", "jniguard run zz\t", "exit"]:
    seen = b""
    while b"ready>" not in seen:
        seen += os.read(terminal, 4096)
    os.write(terminal, line.encode() + b"\n")
os.waitpid(child, 0)
PYTHON
    assert_equal "$(<words)" $'4:my libs/\n4:z$(touch ran)/\n2:zz;touch ran'
    assert [ ! -e ran ]
}

@test "an empty JNIGUARD_POLICY is a broken policy for the commands that read it" {
    JNIGUARD_POLICY='' run -2 "$JNIGUARD" run touch ran
    assert_output --partial 'JNIGUARD_POLICY is empty'
    assert [ ! -e ran ]
    JNIGUARD_POLICY='' run -1 "$JNIGUARD" check "$JNIGUARD_SHIM"
    assert_output --partial 'JNIGUARD_POLICY is empty'
}

@test "a usage error exits 2 and says what is wrong" {
    run -2 "$JNIGUARD"
    assert_line -n 0 --partial "Usage:"
    while IFS='|' read -r call message; do
        # shellcheck disable=SC2086
        run -2 "$JNIGUARD" $call </dev/null
        assert_output --partial "jniguard: $message"
    done <<'END'
frob|unknown command 'frob'
--frob|unknown option '--frob'
report --frob|unknown option '--frob'; try 'jniguard report --help'
report -x|unknown option '-x'
report --che|unknown option '--che'
check --load x|unknown option '--load'
report --format|--format needs a value
report --format=|--format needs a value
report --format=xml|'xml' is not text, json or perfetto
report --check=yes|--check takes no value
run --trace a --trace b true|--trace is given twice
run --policy -- true|--policy needs a value
run --format xml true|'xml' is not a trace format
run --audit --|no program to run
check|no policy and no library to check
which --path .|give one library name
which foo|give the value of java.library.path with --path
END
}

@test "an unknown option is escaped in the error message" {
    run -2 "$JNIGUARD" report $'--\e[2J'
    assert_output "jniguard: unknown option '--\x1b[2J'; try 'jniguard report --help'"
}

@test "options may follow operands, even with POSIXLY_CORRECT, until --" {
    good_load 1 /a.so | tee trace >./--format
    for operand in trace -; do
        POSIXLY_CORRECT=1 run -0 --separate-stderr "$JNIGUARD" report "$operand" --format json <trace
        assert_equal "$(jq .v <<<"$output")" 1
    done
    run -0 "$JNIGUARD" report -- --format
    assert_output --partial 'No problems'
}

@test "a failed write to standard output is an error" {
    good_load 1 /a.so >trace
    for call in --help "run --help" "report trace" "report --format=perfetto trace" "learn trace"; do
        run -2 sh -c '"$JNIGUARD" $1 >/dev/full' - "$call"
        assert_output "jniguard: cannot write to standard output: No space left on device"
    done
}

@test "colour appears only on a terminal, and not with NO_COLOR" {
    command -v script >/dev/null || skip "needs script (Debian: bsdutils)"
    good_load 1 /a.so >trace
    TERM=xterm run -0 script -qec '"$JNIGUARD" report trace' /dev/null </dev/null
    assert_output --partial $'\e[32mNo problems\e[0m'
    TERM=xterm NO_COLOR=1 run -0 script -qec '"$JNIGUARD" report trace' /dev/null </dev/null
    refute_output --partial $'\e'
    TERM=xterm run -0 "$JNIGUARD" report trace
    refute_output --partial $'\e'
}

@test "a file name cannot send escape sequences to the terminal" {
    run -2 "$JNIGUARD" report $'\e[2J\n'
    assert_output 'jniguard: cannot read \x1b[2J\n: No such file or directory'
}

@test "run execs the program, which keeps its pid, exit status and signal state" {
    run -7 sh -c 'exec "$JNIGUARD" run sh -c "echo \$((\$\$ - $$)); exit 7"'
    assert_output 0
    run -143 "$JNIGUARD" run -- sh -c 'kill -TERM $$'
    run -0 "$JNIGUARD" run grep '^Sig[BI]' /proc/self/status
    assert_output "$(grep '^Sig[BI]' /proc/self/status)"
}

@test "run leaves the program's arguments alone" {
    run -0 "$JNIGUARD" run --audit printf '[%s]' --help '' 'a b' -- --trace
    assert_output '[--help][][a b][--][--trace]'
}

@test "run exits 127 and 126 as a shell does" {
    run -127 "$JNIGUARD" run no-such-program
    assert_output "jniguard: cannot run no-such-program: No such file or directory"
    touch data
    run -126 "$JNIGUARD" run ./data
    assert_output "jniguard: cannot run ./data: Permission denied"
}

@test "run keeps other preloads in their place, and never adds a second shim" {
    local shim
    shim=$(realpath "$JNIGUARD_SHIM")
    cp "$shim" libjniguard.so
    LD_PRELOAD=":libm.so.6 libc.so.6" run -0 "$JNIGUARD" run printenv LD_PRELOAD
    assert_output "libm.so.6:libc.so.6:$shim"
    LD_PRELOAD="libm.so.6 $PWD/libjniguard.so:libc.so.6" \
        run -0 "$JNIGUARD" run "$JNIGUARD" run printenv LD_PRELOAD
    assert_output "libm.so.6:$shim:libc.so.6"
}

@test "run puts the shim before a preload that would bypass it" {
    echo '#include <dlfcn.h>
        void *dlopen(const char *name, int flags)
        {
            void *(*real)(const char *, int) = dlvsym(RTLD_NEXT, "dlopen", "GLIBC_2.34");
            return real(name, flags);
        }' | "${CC:-cc}" -D_GNU_SOURCE -shared -fPIC -o direct.so -x c - -ldl
    LD_PRELOAD="libm.so.6 $PWD/direct.so" run -0 "$JNIGUARD" run printenv LD_PRELOAD
    assert_output "libm.so.6:$(realpath "$JNIGUARD_SHIM"):$PWD/direct.so"
}

@test "a program that is linked with ASan starts under run, is policed, and is still checked" {
    echo '#include <dlfcn.h>
        #include <stdio.h>
        #include <stdlib.h>
        int main(int count, char **words)
        {
            puts(dlopen("./libbad.so", RTLD_NOW) ? "opened" : dlerror());
            fflush(stdout);
            return ((volatile char *)malloc(1))[count];
        }' >main.c
    "${CC:-cc}" -fsanitize=address main.c -ldl 2>/dev/null || skip "needs ASan (Debian: libasan8)"
    "${CC:-cc}" -shared -o libbad.so -x c /dev/null
    echo '{"allow": []}' >policy.json
    ASAN_OPTIONS=exitcode=9 run -9 "$JNIGUARD" run --policy policy.json --trace off sh -c ./a.out
    assert_line --partial "jniguard: denied $PWD/libbad.so"
    assert_output --partial heap-buffer-overflow
}

@test "run finds the shim beside itself and in an installed layout" {
    local shim=$JNIGUARD_SHIM
    unset JNIGUARD_SHIM
    mkdir -p bin lib/jniguard elsewhere
    cp "$JNIGUARD" bin/
    ln -s ../bin/jniguard elsewhere/jniguard
    for place in lib lib/jniguard bin; do
        cp "$shim" $place/
        run -0 elsewhere/jniguard run printenv LD_PRELOAD
        assert_output "$PWD/$place/libjniguard.so"
    done
    JNIGUARD_SHIM=absent.so run -2 bin/jniguard run true
    assert_output --partial "cannot use JNIGUARD_SHIM=absent.so: No such file or directory"
}

@test "run finds the shim without /proc, however it is called" {
    bwrap --bind / / --tmpfs /proc true || skip "needs a mount namespace (Debian: bubblewrap)"
    mkdir bin elsewhere
    cp "$JNIGUARD" "$JNIGUARD_SHIM" bin/
    ln -s ../bin/jniguard elsewhere/linked
    for call in "$PWD/bin/jniguard" bin/jniguard jniguard elsewhere/linked linked; do
        run -0 bwrap --bind / / --tmpfs /proc env -u JNIGUARD_SHIM "PATH=bin:$PWD/elsewhere:$PATH" \
            "$call" run printenv LD_PRELOAD
        assert_output "$PWD/bin/libjniguard.so"
    done
}

@test "run preloads a shim whose path LD_PRELOAD cannot carry" {
    for directory in 'a b' 'a:b' '$LIB'; do
        mkdir "$directory"
        cp "$JNIGUARD_SHIM" "$directory/"
        JNIGUARD_SHIM=$directory/libjniguard.so TMPDIR=$PWD \
            run -0 "$JNIGUARD" run sh -c 'cd / && cat /proc/self/maps'
        assert_output --partial "$PWD/$directory/libjniguard.so"
    done
}

@test "run does not keep its link to the shim where others can write" {
    mkdir 'a b' first second
    cp "$JNIGUARD_SHIM" 'a b/'
    preload() {
        JNIGUARD_SHIM='a b/libjniguard.so' XDG_RUNTIME_DIR=$PWD/first TMPDIR=$PWD/second \
            "$JNIGUARD" run printenv LD_PRELOAD
    }
    run -0 preload
    assert_output --partial "$PWD/first/"
    chmod o+w first/*
    run -0 preload
    assert_output --partial "$PWD/second/"
}

@test "run makes paths absolute, from options and from variables alike" {
    mkdir 100%p && cd 100%p
    echo '{"allow": []}' >policy.json
    local expected="$PWD/policy.json"$'\n'"${PWD%\%p}%%p/t.%p"
    run -0 "$JNIGUARD" run --policy policy.json --trace t.%p printenv JNIGUARD_POLICY JNIGUARD_TRACE
    assert_output "$expected"
    JNIGUARD_POLICY=policy.json JNIGUARD_TRACE=t.%p \
        run -0 "$JNIGUARD" run printenv JNIGUARD_POLICY JNIGUARD_TRACE
    assert_output "$expected"
    JNIGUARD_MODE=enforce \
        run -0 "$JNIGUARD" run --audit --trace=stderr printenv JNIGUARD_MODE JNIGUARD_TRACE
    assert_output $'audit\nstderr'
}

@test "run starts nothing with a bad policy, mode or trace file" {
    echo '{"alow": []}' >policy.json
    run -2 "$JNIGUARD" run --policy policy.json touch started
    assert_output --partial "jniguard: $PWD/policy.json:1:2: "
    JNIGUARD_MODE=adit run -2 "$JNIGUARD" run touch started
    assert_output --partial "use enforce or audit"
    run -2 "$JNIGUARD" run --trace absent/trace touch started
    assert_output --partial "cannot write the trace to absent/trace: No such file or directory"
    run -2 "$JNIGUARD" run --trace . touch started
    assert_output --partial "it is a directory"
    assert [ ! -e started ]
}
