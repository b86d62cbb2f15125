#!/usr/bin/env bats
# Programs that are not Java give the same output under the shim as without it.
load ../../helpers/shim

setup() {
    enter_work_directory
    write_policy '{"allow": ["/"]}'
}

same_output() {
    command -v "$1" >/dev/null || skip "$1 is not installed"
    local bare
    bare=$("$@" 2>&1)
    jniguard_run --policy "$POLICY" "$@"
    assert_success
    assert_output "$bare"
    [[ ! -s $JNIGUARD_LAST_TRACE ]] || jniguard_refute_warning
}

@test "python3 works as before with its extension modules and ctypes" {
    same_output /usr/bin/python3 -c '
import ctypes, decimal, hashlib, json, sqlite3, ssl
print(decimal.Decimal(1) / 7, hashlib.sha256(b"x").hexdigest(), json.dumps([1.5]))
print(sqlite3.connect(":memory:").execute("select 6 * 7").fetchall())
print(ctypes.CDLL("libm.so.6").ilogb(ctypes.c_double(1024)))
try:
    ctypes.CDLL("libabsent.so")
except OSError as error:
    print(error)'
    jniguard_assert_loaded '_ctypes*'
    jniguard_assert_failed libabsent.so not_found
}

@test "perl works as before with its XS modules" {
    same_output perl -MPOSIX -MList::Util=sum -MSocket -e 'print floor(2.5), sum(1 .. 9), AF_INET'
    jniguard_assert_loaded POSIX.so
}

@test "git, which loads nothing, works as before and leaves no trace" {
    git init -q . && echo words >file && git add file
    same_output git diff --cached --stat --patch
    assert_line '+words'
    assert [ ! -s "$JNIGUARD_LAST_TRACE" ]
}

@test "gcc with its LTO plugin builds the same program" {
    echo 'int part(void) { return 42; }' >part.c
    echo 'int part(void); int main(void) { return part(); }' >main.c
    same_output sh -c 'gcc -O2 -flto -frandom-seed=1 main.c part.c -o program && sha256sum program'
    jniguard_assert_loaded 'liblto_plugin.so*'
    run -42 ./program
}
