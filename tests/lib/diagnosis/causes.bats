#!/usr/bin/env bats
# Checks the cause and the message for each kind of failed load, without a JVM.
# shellcheck disable=SC2016 # $ORIGIN is for the linker to expand
# bats file_tags=quick
load ../../helpers/common
load ../../fixtures/resolver/helpers

setup_file() {
    use_target native
}

setup() {
    enter_directory
}

# explains NAME TEXT: both the prediction and the explanation of the real error start with TEXT.
explains() {
    resolve -d "$1"
    assert_equal "${lines[0]:0:${#2}+10}" "predicted $2"
    assert_equal "${lines[1]:0:${#2}}" "$2"
}

# is_not_elf CONTENT DESCRIPTION: a file with CONTENT is reported as being DESCRIPTION.
is_not_elf() {
    printf '%b' "$1" >liba.so
    explains ./liba.so "not_elf: liba.so is not a shared library: it is $2"
}

@test "a healthy library has no fault and no warning" {
    compile liba.so 'int puts(const char *); int f(void) { return puts(""); }'
    resolve -d ./liba.so
    assert_output 'predicted nothing: '
}

@test "not_found lists the places searched, in order" {
    LD_LIBRARY_PATH=/one:/two:/one explains libnone.so \
        'not_found: the program asks for libnone.so, but it was not found; it was sought in /one, /two and '
}

@test "not_found says what is wrong with a path" {
    ln -s nowhere libdangling.so
    ln -s libloop.so libloop.so
    touch file
    explains /none/liba.so 'not_found: the program asks for /none/liba.so, but that file does not exist, nor does /none;'
    explains x/liba.so "not_found: the program asks for x/liba.so, but that file does not exist, nor does x; the working directory is $HERE"
    explains "$HERE/libdangling.so" 'not_found: the program asks for libdangling.so, but libdangling.so is a symbolic link to nowhere, which does not exist'
    explains "$HERE/libloop.so" 'not_found: the program asks for libloop.so, but it cannot be reached: its symbolic links form a loop'
    explains "$HERE/file/liba.so" 'not_found: the program asks for file/liba.so, but it cannot be reached: a part of its path is not a directory'
}

@test "not_elf says what the file is" {
    is_not_elf '' 'an empty file'
    is_not_elf '/* GNU ld script */\nGROUP ( libb.so.1 )' 'a linker script'
    is_not_elf 'INPUT(libb.so.1)' 'a linker script'
    is_not_elf 'version https://git-lfs.github.com/spec/v1\n' 'a Git LFS pointer; fix: run "git lfs pull"'
    is_not_elf '\xcf\xfa\xed\xfe\x0c\0\0\x01' 'a Mach-O file'
    is_not_elf '\xca\xfe\xba\xbe\0\0\0\x02' 'a universal Mach-O file'
    is_not_elf '\xca\xfe\xba\xbe\0\0\0\x3d' 'a Java class file'
    is_not_elf 'MZ\x90\0' 'a Windows DLL'
    is_not_elf '!<arch>\n' 'a static archive'
    is_not_elf 'PK\x03\x04' 'a ZIP or JAR archive'
    is_not_elf '\x1f\x8b\x08' 'a compressed file'
    is_not_elf '\xfd7zXZ\0' 'a compressed file'
    is_not_elf '<!DOCTYPE html>' 'a web page'
    is_not_elf 'libb.so.1' 'a text file'
    is_not_elf '\0\0\0\0\0\0' 'of an unknown format'
}

@test "not_elf names a directory, a device and a FIFO" {
    mkdir liba.so
    mkfifo libb.so
    explains ./liba.so 'not_elf: liba.so is not a shared library: it is a directory'
    explains /dev/null 'not_elf: /dev/null is not a shared library: it is a device'
    resolve -dn ./libb.so
    assert_output --partial 'not_elf: libb.so is not a shared library: it is a FIFO'
}

@test "not_elf names ELF files that are not libraries" {
    cc -x c - -no-pie -o fixed <<<'int main(void) {}'
    cc -x c - -fPIE -pie -o movable <<<'int main(void) {}'
    cc -x c - -c -o object <<<'int x;'
    library liba.so
    objcopy --only-keep-debug liba.so debug
    poke liba.so 54 '\x39'
    explains ./fixed 'not_elf: fixed is not a shared library: it is an executable'
    explains ./movable 'not_elf: movable is not a shared library: it is an executable'
    explains ./object 'not_elf: object is not a shared library: it is an object file'
    explains ./debug 'not_elf: debug is not a shared library: it is an ELF file with no dynamic section'
    explains ./liba.so 'not_elf: liba.so is not a shared library: it is a damaged ELF file'
}

@test "a truncated library is reported with its size" {
    compile liba.so 'char data[300000] = {1};'
    truncate -s 100000 liba.so
    resolve -dn ./liba.so
    assert_output --regexp 'not_elf: liba.so is truncated: it has 100000 bytes, and its segments need 3[0-9]{5};'
    truncate -s 100 liba.so
    explains ./liba.so 'not_elf: liba.so is truncated: it has 100 bytes, and ends within its headers'
}

@test "wrong_arch gives the file's architecture and the process's" {
    library liba.so
    cp liba.so libb.so
    cp liba.so libd.so
    make_foreign liba.so
    poke libb.so 4 '\x01'
    poke libb.so 18 '\x03\x00'
    poke libd.so 5 '\x02'
    poke libd.so 18 '\x00\x16'
    explains ./liba.so 'wrong_arch: liba.so is built for RISC-V (64-bit), but this process is '
    assert_output --regexp 'process is (x86-64|AArch64) \(64-bit\); fix: use the library.s build'
    explains ./libb.so 'wrong_arch: libb.so is built for x86 (32-bit), but'
    explains ./libd.so 'wrong_arch: libd.so is built for s390 (64-bit, big-endian), but'
}

@test "wrong_arch names a file that the search skipped, also for a dependency" {
    library x/libb.so
    make_foreign x/libb.so
    library liba.so needs=libb.so runpath=x
    LD_LIBRARY_PATH=x explains libb.so \
        'wrong_arch: the program asks for libb.so, but x/libb.so is built for RISC-V'
    explains ./liba.so 'wrong_arch: liba.so needs libb.so, but x/libb.so'
}

@test "missing_dependency gives the chain and where the file was sought" {
    library libtop.so needs=libmid.so runpath='$ORIGIN/x'
    library x/libmid.so needs=libdep.so runpath='$ORIGIN/y'
    explains "$HERE/libtop.so" \
        'missing_dependency: libtop.so needs libmid.so, which needs libdep.so, but it was not found; it was sought in x/y and '
}

@test "a RUNPATH that does not reach a dependency's dependency is named" {
    library libtop.so needs=libmid.so runpath='$ORIGIN/x'
    library x/libmid.so needs=libdep.so
    library x/libdep.so
    resolve -d "$HERE/libtop.so"
    assert_output --partial 'x/libdep.so is in a directory that is not searched; the RUNPATH of libtop.so serves only'
}

@test "a plain dlopen that finds nothing is told of a similar file" {
    library x/libPlugin.so
    LD_LIBRARY_PATH=x resolve -d libplugin.so
    assert_output --partial 'there is only x/libPlugin.so, whose name differs in letter case'
}

@test "a dependency that was linked by its absolute path gets the advice to use a SONAME" {
    library liba.so needs=/build/libb.so
    explains ./liba.so 'missing_dependency: liba.so needs /build/libb.so, but that file does not exist'
    assert_output --partial 'or link liba.so again, so that it names the dependency by a SONAME'
}

@test "the message for a broken dependency starts with the library that needs it" {
    library liba.so needs=libb.so runpath='$ORIGIN'
    touch libb.so
    explains ./liba.so 'not_elf: liba.so needs libb.so: libb.so is not a shared library: it is an empty file'
}

@test "an absent auxiliary library is no fault" {
    library liba.so -Wl,-f,libnone.so
    resolve -d ./liba.so
    assert_output 'predicted nothing: '
}

@test "a missing library is blamed on the file that needs it, not on one for which it is optional" {
    library liba.so -Wl,-f,libnone.so needs=./libb.so
    library libb.so needs=libnone.so
    explains ./liba.so 'missing_dependency: liba.so needs ./libb.so, which needs libnone.so, but it was not'
}

@test "missing_version gives the latest version needed and the newest installed" {
    echo 'GLIBC_2.98 { f; }; GLIBC_2.100 { g; };' >versions
    compile stub/libc.so.6 'void f(void) {} void g(void) {}' soname=libc.so.6 -nostdlib -Wl,--version-script=versions
    compile liba.so 'void f(void), g(void); void h(void) { f(); g(); }' -nostdlib stub/libc.so.6
    explains ./liba.so 'missing_version: liba.so needs version GLIBC_2.100 of libc.so.6, but the newest in /'
    assert_output --regexp 'libc.so.6 is GLIBC_2\.[2-9][0-9]; fix: run with a newer libc.so.6, or use a build of liba.so'
}

@test "missing_version compares version numbers numerically, and only within one series" {
    echo 'B_2.0 { f; };' >new
    echo 'B_1.9 { f; }; B_1.10 { }; B_PRIVATE { }; C_7 { };' >old
    compile libb.so 'void f(void) {}' soname=libb.so -Wl,--version-script=new
    compile liba.so 'void f(void); void g(void) { f(); }' libb.so runpath='$ORIGIN'
    compile libb.so 'void f(void) {}' soname=libb.so -Wl,--version-script=old
    explains ./liba.so 'missing_version: liba.so needs version B_2.0 of libb.so, but the newest in libb.so is B_1.10;'
}

@test "wrong_libc recognises musl by either name, Android, and other systems" {
    library libalpine.so needs=libc.musl-x86_64.so.1
    library libplain.so needs=libc.so
    compile libandroid.so '__asm__(".section .note.android.ident,\"a\",%note; .balign 4;"
        ".long 8, 4, 1; .asciz \"Android\"; .long 21; .text");' -nostdlib needs=liblog.so needs=libc.so
    library libbsd.so
    poke libbsd.so 7 '\x09'
    explains ./libalpine.so "wrong_libc: libalpine.so is built for musl (it needs libc.musl-x86_64.so.1), but this process uses glibc; fix: use the library's build for glibc"
    explains ./libplain.so 'wrong_libc: libplain.so is built for musl (it needs libc.so)'
    explains ./libandroid.so "wrong_libc: libandroid.so is built for Android's bionic"
    explains ./libbsd.so 'wrong_libc: libbsd.so is built for FreeBSD'
}

@test "noexec_mount gives the mount point and java.io.tmpdir" {
    mkdir mounted
    with_mounts 'mount -t tmpfs -o noexec none mounted; cp -r source/deep mounted'
    compile source/deep/liba.so 'void f(void) {}'
    explains mounted/deep/liba.so 'noexec_mount: mounted/deep/liba.so is on mounted, which is mounted noexec;'
    assert_output --partial -Djava.io.tmpdir
    with_mounts 'mount --bind source mounted; mount -o remount,bind,noexec mounted'
    explains mounted/deep/liba.so 'noexec_mount: mounted/deep/liba.so is on mounted, which'
    library source/libcodeless.so -Wl,-z,separate-code
    resolve -d mounted/libcodeless.so
    assert_output 'predicted nothing: '
}

@test "undefined_symbol names the symbol and the file that uses it" {
    compile libb.so 'void absent(void); void f(void) { absent(); }' -Wl,-z,now
    library liba.so needs=libb.so runpath='$ORIGIN'
    explains ./libb.so 'undefined_symbol: libb.so uses absent, which no loaded library defines; fix: link it against'
    resolve -d ./liba.so
    assert_line --partial 'undefined_symbol: liba.so needs libb.so: libb.so uses absent,'
}

@test "undefined data fails even a lazy load, and a C++ name is demangled" {
    compile liba.so 'extern int _ZN2ns4noneE; int f(void) { return _ZN2ns4noneE; }'
    explains ./liba.so 'undefined_symbol: liba.so uses _ZN2ns4noneE (in C++, ns::none),'
}

@test "undefined_symbol understands a versioned symbol and bionic's wording" {
    library liba.so
    resolve -d -e './liba.so: undefined symbol: f, version V_1' ./liba.so
    assert_line --partial 'undefined_symbol: liba.so uses f@V_1, which'
    resolve -d -e 'dlopen failed: cannot locate symbol "g" referenced by "./liba.so"...' ./liba.so
    assert_line --partial 'undefined_symbol: liba.so uses g, which'
}

@test "unresolved_symbol warns once of lazy imports, but not of weak or defined ones" {
    compile libb.so 'void present(void) {}'
    compile liba.so 'void absent(void), present(void), maybe(void) __attribute__((weak));
        void f(void) { absent(); present(); maybe(); }' -Wl,-z,lazy needs=./libb.so
    resolve -d ./liba.so
    assert_equal "${#lines[@]}" 2
    assert_line --partial 'warning unresolved_symbol for liba.so: liba.so will end the process when it calls absent, which no loaded library defines;'
}

@test "unresolved_symbol lists five symbols and counts the rest" {
    compile liba.so "$(printf 'void %s(void);' {a..h}) void z(void) { $(printf '%s();' {a..h}) }" -Wl,-z,lazy
    resolve -d ./liba.so
    assert_output --regexp 'calls [a-h], which .* also lacks ([a-h], ){3}[a-h] and 3 more;'
}

@test "executable_stack gives glibc's tunable, unless a security module refuses" {
    library libb.so -Wl,-z,execstack
    library liba.so needs=./libb.so -Wl,-z,noexecstack
    resolve -d -e './libb.so: cannot enable executable stack as shared object requires: Invalid argument' ./liba.so
    assert_equal "${#lines[@]}" 3
    assert_line --regexp '^executable_stack: libb.so asks .* from 2.41 on; fix: run with GLIBC_TUNABLES=glibc.rtld.execstack=2$'
    assert_line --regexp '^warning executable_stack for libb.so: .*execstack=2 .* -Wl,-z,noexecstack$'
    resolve -d -e './libb.so: cannot enable executable stack as shared object requires: Permission denied' ./liba.so
    assert_line --regexp '^executable_stack: .*security module.*patchelf --clear-execstack$'
}

@test "a refused stack and a refused mapping are recognised in another language" {
    localedef -i de_DE -f UTF-8 "$HERE/de_DE.UTF-8" || skip "the package locales is not installed"
    export LOCPATH=$HERE
    local stack='cannot enable executable stack as shared object requires' mapping='failed to map segment from shared object'
    translated() { LC_ALL=de_DE.UTF-8 TEXTDOMAIN=libc bash -c "echo \$\"$1\""; }
    [[ $(translated "$stack") != "$stack" ]] || skip "the package libc-l10n is not installed"
    library liba.so -Wl,-z,execstack
    LC_ALL=de_DE.UTF-8 resolve -d -e "./liba.so: $(translated "$stack")" ./liba.so
    assert_line --partial 'executable_stack: liba.so asks for an executable stack, which glibc refuses'
    LC_ALL=de_DE.UTF-8 resolve -d -e "./liba.so: $(translated "$mapping")" ./liba.so
    assert_line --partial 'unknown: the kernel refused to map the library'
}

@test "exhausted static thread-local storage is explained" {
    compile liba.so '__thread char x[1 << 20]; char *f(void) { return x; }' -ftls-model=initial-exec
    explains ./liba.so 'static_tls: liba.so needs 1048576 bytes of static thread-local storage, and the process has too little left;'
}

@test "static TLS is blamed on the library that uses initial-exec, not on the one that has the variable" {
    compile libb.so '__thread char x[1 << 20];' -ftls-model=global-dynamic
    compile liba.so 'extern __thread char x[]; char *f(void) { return x; }' -ftls-model=initial-exec needs=./libb.so
    resolve -d ./liba.so
    assert_line --regexp '^static_tls: liba.so reaches thread-local variables of libb.so .*; fix: build liba.so without'
}

@test "permission names an unreadable file, a closed directory, and a file that the search skipped" {
    library x/liba.so
    library y/liba.so
    chmod 0 x/liba.so y
    without_privilege
    explains x/liba.so 'permission: x/liba.so cannot be read: permission denied; fix: give user'
    explains y/liba.so 'permission: the program asks for y/liba.so, but it cannot be reached: permission denied;'
    LD_LIBRARY_PATH=x explains liba.so 'permission: the program asks for liba.so, but x/liba.so cannot be read'
    chmod 755 y
}

@test "a linker error with no known cause is quoted" {
    library liba.so
    resolve -d -e 'something new' ./liba.so
    assert_line 'unknown: the files show no fault, and the linker says: something new'
}
