#!/usr/bin/env bats
# One test for each rule of glibc's linker. `resolve` also checks the answer with a real dlopen.
# shellcheck disable=SC2016,SC2030,SC2031 # the linker's tokens; each test has its own environment
load ../../helpers/common
load ../../fixtures/resolver/helpers

setup_file() {
    use_target "${RESOLVER_TARGET:-native}"
}

setup() {
    enter_directory
}

# Prints, in order, the directories that the linker searches for LD_LIBRARY_PATH=x.
linker_subdirectories() {
    if [[ $EMULATOR ]]; then
        on_target -E LD_DEBUG=libs -E LD_LIBRARY_PATH=x "$PROGRAM" -n none
    else
        LD_DEBUG=libs LD_LIBRARY_PATH=x "$PROGRAM" -n none
    fi 2>&1 | sed -n 's/.*search path=\([^[:space:]]*\).*(LD_LIBRARY_PATH)/\1/p' | head -1 | tr : '\n'
}

# with_cache FORMAT DIRECTORY...: later programs see a cache that ldconfig made for the directories.
with_cache() {
    [[ ! $EMULATOR ]] || skip "ldconfig is not installed for this target"
    PATH=$PATH:/usr/sbin:/sbin
    with_mounts 'test ! -d /var/cache/ldconfig || mount -t tmpfs none /var/cache/ldconfig'
    on_target ldconfig -X -f /dev/null -C cache -c "$@"
    with_mounts "mount --bind '$HERE/cache' /etc/ld.so.cache"
}

@test "a name with a slash is that file, reported by its real path" {
    library real/liba.so
    ln -s real link
    resolve link/../link/liba.so
    assert_lines 'new real/liba.so'
}

@test "a bare name is not sought in the working directory" {
    library liba.so
    resolve liba.so
    assert_lines 'missing liba.so'
}

@test "dependencies come breadth first, each once, even in a cycle" {
    library x/liba.so needs=libb.so needs=libc1.so
    library x/libb.so needs=libd.so
    library x/libc1.so needs=libe.so needs=libd.so
    library x/libd.so needs=liba.so
    library x/libe.so
    LD_LIBRARY_PATH=$HERE/x resolve liba.so
    assert_lines "new x/lib"{a,b,c1,d,e}.so
}

@test "a mapped soname is reused, and its dependencies are not listed" {
    library old/libb.so soname=libb.so needs=./libd.so
    library libd.so
    library new/libb.so
    library liba.so needs=libb.so rpath="$HERE/new"
    resolve -m "$HERE/old/libb.so" ./liba.so
    assert_lines 'new liba.so' 'mapped old/libb.so'
}

@test "a mapped file is reused under the name of a hard link" {
    library liba.so
    ln liba.so libb.so
    resolve -m "$HERE/liba.so" ./libb.so
    assert_lines 'mapped liba.so'
}

@test "a soname met earlier in the load satisfies a later dependency" {
    library liba.so needs=./libb.so needs=libalias.so
    library libb.so soname=libalias.so
    resolve ./liba.so
    assert_lines 'new liba.so' 'new libb.so'
}

@test "a name that led to a loaded file becomes an alias of that file" {
    library liba.so runpath="$HERE/x" needs=libb.so needs=liblink.so
    library x/libb.so needs=liblink.so
    ln -s libb.so x/liblink.so
    resolve ./liba.so
    assert_lines 'new liba.so' 'new x/libb.so'
}

@test "RPATH comes before LD_LIBRARY_PATH, and RUNPATH after it" {
    library own/libb.so
    library env/libb.so
    library librpath.so needs=libb.so rpath="$HERE/own"
    library librunpath.so needs=libb.so runpath="$HERE/own"
    export LD_LIBRARY_PATH=$HERE/env
    resolve ./librpath.so
    assert_line 'new own/libb.so'
    resolve ./librunpath.so
    assert_line 'new env/libb.so'
}

@test "RPATH is inherited by dependencies, and RUNPATH is not" {
    library x/libb.so needs=libd.so
    library x/libd.so
    library librpath.so needs=libb.so rpath="$HERE/x"
    library librunpath.so needs=libb.so runpath="$HERE/x"
    resolve ./librpath.so
    assert_line 'new x/libd.so'
    resolve ./librunpath.so
    assert_line 'missing libd.so'
}

@test "a RUNPATH hides inherited RPATHs from its own file, but not from that file's dependencies" {
    library liba.so needs=libb.so rpath="$HERE/x"
    library x/libb.so needs=libd.so runpath="$HERE/y"
    library x/libd.so
    library y/libd.so needs=libe.so
    library x/libe.so
    resolve ./liba.so
    assert_lines 'new liba.so' 'new x/libb.so' 'new y/libd.so' 'new x/libe.so'
}

@test "the program's RPATH applies to every file, whoever calls" {
    program rpath='$ORIGIN/x'
    library x/liba.so needs=libb.so
    library x/libb.so
    resolve liba.so
    assert_lines 'new x/liba.so' 'new x/libb.so'
}

@test "the caller's RPATH finds the first file only" {
    calling_library libcaller.so rpath="$HERE/x"
    library x/liba.so needs=libb.so
    library x/libb.so
    resolve -c "$HERE/libcaller.so" liba.so
    assert_lines 'new x/liba.so' 'missing libb.so'
}

@test "the caller inherits the RPATH of the library that needs it" {
    calling_library libcaller.so
    library libouter.so needs="$HERE/libcaller.so" rpath="$HERE/x"
    library x/liba.so
    resolve -c "$HERE/libouter.so" liba.so
    assert_lines 'new x/liba.so'
}

@test "a caller's RUNPATH that holds no such file is passed over" {
    calling_library libcaller.so runpath='$ORIGIN'
    library x/liba.so
    export LD_LIBRARY_PATH=$HERE/x
    resolve -c "$HERE/libcaller.so" liba.so
    assert_lines 'new x/liba.so'
    resolve -c "$HERE/libcaller.so" libnone.so
    assert_lines 'missing libnone.so'
}

@test "a file of another class in the caller's RUNPATH is passed over" {
    calling_library libcaller.so runpath='$ORIGIN'
    library liba.so
    poke liba.so 4 '\x01'
    resolve -c "$HERE/libcaller.so" liba.so
    assert_lines 'missing liba.so'
}

@test "a caller's RUNPATH hides the program's RPATH" {
    program rpath="$HERE/x"
    calling_library libcaller.so runpath=/none
    library x/liba.so
    resolve -c "$HERE/libcaller.so" liba.so
    assert_lines 'missing liba.so'
}

@test "ORIGIN in dlopen's argument is the caller's directory" {
    calling_library x/libcaller.so
    library x/liba.so
    resolve -c "$HERE/x/libcaller.so" '${ORIGIN}/liba.so'
    assert_lines 'new x/liba.so'
}

@test "ORIGIN is the directory of the link that was opened, not of its target" {
    library real/liba.so needs=libb.so runpath='$ORIGIN'
    library real/libb.so
    library link/libb.so
    ln -s ../real/liba.so link/liba.so
    resolve link/liba.so
    assert_lines 'new real/liba.so' 'new link/libb.so'
}

@test "tokens expand in a dependency's name" {
    library x/liba.so needs='$ORIGIN/../y/libb.so'
    library y/libb.so
    resolve x/liba.so
    assert_line 'new y/libb.so'
}

@test "LIB and PLATFORM expand in both spellings" {
    local directory token
    for directory in lib lib64 lib/{x86_64,aarch64}-linux-gnu x86_64 haswell xeon_phi aarch64; do
        library "x/$directory/only/libb.so"
    done
    for token in '$LIB' '${LIB}' '$PLATFORM' '${PLATFORM}'; do
        library liba.so needs=libb.so runpath="$HERE/x/$token/only"
        resolve ./liba.so
        assert_line --regexp '^new x/.*/only/libb.so$'
    done
}

@test "a longer word that starts like a token is not expanded" {
    library '$ORIGINAL/libb.so'
    library liba.so needs=libb.so runpath='$ORIGINAL'
    resolve ./liba.so
    assert_line 'new $ORIGINAL/libb.so'
}

@test "LD_LIBRARY_PATH splits at semicolons too, and an empty element is the working directory" {
    library x/liba.so needs=libb.so
    library libb.so
    LD_LIBRARY_PATH='/none;x:' resolve liba.so
    assert_lines 'new x/liba.so' 'new libb.so'
    LD_LIBRARY_PATH='' resolve libb.so
    assert_lines 'missing libb.so'
}

@test "ORIGIN in LD_LIBRARY_PATH is the program's directory" {
    program
    library x/liba.so
    LD_LIBRARY_PATH='$ORIGIN/x' resolve liba.so
    assert_lines 'new x/liba.so'
}

# Puts the library in every subdirectory, then removes the copy that is found until none is left.
walk_subdirectories() {
    local directory searched
    mapfile -t searched < <(linker_subdirectories | awk '!seen[$0]++')
    assert_equal "${searched[-1]}" x
    library liba.so
    for directory in "${searched[@]}" x/glibc-hwcaps/x86-64-v{2,3,4} x/{tls,haswell,avx512_1}; do
        install -D liba.so "$directory/liba.so"
    done
    for directory in "${searched[@]}"; do
        LD_LIBRARY_PATH=$HERE/x resolve liba.so
        assert_lines "new $directory/liba.so"
        rm "$directory/liba.so"
    done
}

@test "hardware-capability subdirectories are tried in the linker's order" {
    walk_subdirectories
}

@test "a processor feature that GLIBC_TUNABLES turns off removes its subdirectories from the search" {
    export GLIBC_TUNABLES=glibc.malloc.check=0:glibc.cpu.hwcaps=-AVX512CD,-AVX2
    walk_subdirectories
}

@test "a hardware-capability entry of the cache is a search variant, even if the CPU seems to lack it" {
    library x/liba.so soname=liba.so
    install -D x/liba.so x/glibc-hwcaps/other/liba.so
    with_cache new "$HERE/x"
    resolve -o liba.so
    assert_lines 'new x/liba.so system' 'or x/glibc-hwcaps/other/liba.so'
}

@test "a file of another machine or class is passed over" {
    library x/liba.so
    library y/liba.so
    library z/liba.so
    make_foreign x/liba.so
    poke y/liba.so 4 '\x01'
    LD_LIBRARY_PATH=x:y:z resolve liba.so
    assert_lines 'new z/liba.so'
}

@test "a file that is not ELF, or a directory, ends the search" {
    mkdir -p x y/liba.so
    seq 100 >x/liba.so
    library z/liba.so
    LD_LIBRARY_PATH=x:z resolve liba.so
    assert_lines 'unusable x/liba.so'
    LD_LIBRARY_PATH=y:z resolve liba.so
    assert_lines 'unusable y/liba.so'
}

@test "an unreadable file is passed over" {
    library x/liba.so
    library y/liba.so
    chmod 0 x/liba.so
    without_privilege
    LD_LIBRARY_PATH=x:y resolve liba.so
    assert_lines 'new y/liba.so'
    resolve x/liba.so
    assert_lines 'unusable x/liba.so'
}

@test "a loop of links ends its list of directories, but not the search" {
    library liba.so needs=libb.so rpath=x:y
    mkdir x
    ln -s libb.so x/libb.so
    library y/libb.so
    library z/libb.so
    LD_LIBRARY_PATH=z resolve ./liba.so
    assert_line 'new z/libb.so'
}

@test "a filter's library is required, and an auxiliary one is not" {
    library libfilter.so -Wl,-F,libnone.so
    library libauxiliary.so -Wl,-f,libnone.so -Wl,-f,./libb.so
    library libb.so
    resolve ./libfilter.so
    assert_lines 'new libfilter.so' 'missing libnone.so'
    resolve ./libauxiliary.so
    assert_lines 'new libauxiliary.so' 'missing libnone.so optional' 'new libb.so optional'
}

@test "the dependencies of a filter's library are found before those that were waiting" {
    library liba.so needs=./libfilter.so needs=./libwaiting.so
    library libfilter.so -Wl,-F,./libbehind.so
    library libwaiting.so needs=libd.so runpath=x
    library libbehind.so needs=libd.so runpath=y
    library x/libd.so
    library y/libd.so
    resolve ./liba.so
    assert_line 'new y/libd.so'
    refute_line 'new x/libd.so'
}

@test "NODEFLIB excludes the default directories and their entries in the cache" {
    library liba.so needs=libresolv.so.2
    library libstrict.so needs=libresolv.so.2 -Wl,-z,nodefaultlib
    calling_library libcaller.so -Wl,-z,nodefaultlib
    resolve ./liba.so
    assert_line --regexp '^new /.*/libresolv.* system$'
    resolve ./libstrict.so
    assert_line 'missing libresolv.so.2'
    resolve -c "$HERE/libcaller.so" libresolv.so.2
    assert_lines 'missing libresolv.so.2'
}

@test "a program, and a library that forbids dlopen, are unusable" {
    library libnoopen.so -Wl,-z,nodlopen
    program -pie
    cp program other
    resolve ./libnoopen.so
    assert_lines 'unusable libnoopen.so'
    resolve ./other
    assert_lines 'unusable other'
}

@test "the cache is read in each of its formats, and a file that it lists is a system library" {
    local format number
    for number in 1 2 9 10; do
        library "x/liba.so.$number" "soname=liba.so.$number"
    done
    for format in old new compat; do
        with_cache "$format" "$HERE/x"
        for number in 1 2 9 10; do
            resolve "liba.so.$number"
            assert_lines "new x/liba.so.$number system"
        done
        resolve liba.so.3
        assert_lines 'missing liba.so.3'
    done
}

@test "the cache's hardware-capability entries are ranked as the linker ranks them" {
    local directory
    library liba.so soname=liba.so
    for directory in . tls haswell xeon_phi x86_64 sse2 glibc-hwcaps/{other,x86-64-v{2,3,4}}; do
        install -D liba.so "x/$directory/liba.so"
    done
    while [[ -f x/liba.so ]]; do
        with_cache new "$HERE/x"
        resolve liba.so
        assert_output --regexp '^new x/.*liba.so system$'
        rm "$(cut -d' ' -f2 <<<"$output")"
    done
}

@test "of the cache's entries for several architectures the process's own is taken" {
    library x86_64/liba.so
    library aarch64/liba.so
    local zeros='\0\0\0\0' name='\x60\0\0\0'
    printf 'glibc-ld.so.cache1.1\x02\0\0\0' >cache
    poke cache 48 "\x03\x0a\0\0$name\x70\0\0\0$zeros$zeros$zeros\x03\x03\0\0$name\x90\0\0\0"
    poke cache 96 'liba.so\0'
    poke cache 112 'aarch64/liba.so\0'
    poke cache 144 'x86_64/liba.so\0'
    with_mounts "mount --bind '$HERE/cache' /etc/ld.so.cache"
    resolve liba.so
    assert_lines "new $("$TARGET_CC" -dumpmachine | cut -d- -f1)/liba.so system"
}

@test "a broken cache or a stale entry leads on to the default directories" {
    library x/libresolv.so.2 soname=libresolv.so.2
    with_cache new "$HERE/x"
    rm x/libresolv.so.2
    resolve libresolv.so.2
    assert_line --regexp '^new /.*/libresolv.* system$'
    truncate -s 100 cache
    resolve libresolv.so.2
    assert_line --regexp '^new /.*/libresolv.* system$'
}

@test "a system library stays one through LD_LIBRARY_PATH, and a copy of it does not become one" {
    resolve libresolv.so.2
    local real
    real=$(cut -d' ' -f2 <<<"${lines[0]}")
    mkdir link copy
    ln -s "$real" link/libresolv.so.2
    cp "$real" copy/libresolv.so.2
    LD_LIBRARY_PATH=./link resolve libresolv.so.2
    assert_line "new $real system"
    LD_LIBRARY_PATH=copy resolve libresolv.so.2
    assert_line 'new copy/libresolv.so.2'
}

@test "a deleted file that is opened through /proc keeps its path and has a digest" {
    library liba.so
    local digest
    digest=$(sha256sum <liba.so)
    exec 7<liba.so
    rm liba.so
    resolve -f /proc/self/fd/7
    assert_line 'new liba.so'
    assert_line "digest ${digest%% *}"
}

@test "the real path is found without /proc" {
    [[ ! $EMULATOR ]] || skip "qemu needs /proc"
    library real/liba.so
    ln -s real link
    with_mounts 'mount -t tmpfs none /proc'
    resolve link/liba.so
    assert_lines 'new real/liba.so'
}

@test "a very long path is reported whole" {
    local deep
    deep=$(printf '%0200d/' 1 2 3 4)
    library "${deep}liba.so"
    resolve "${deep}liba.so"
    assert_lines "new ${deep}liba.so"
}

@test "the build id is given for a new file and for a mapped one" {
    library liba.so -Wl,--build-id=0x0123456789abcdef
    library libb.so -Wl,--build-id=none
    resolve -f ./liba.so
    assert_line 'build id 0123456789abcdef'
    resolve -f -m "$HERE/liba.so" ./liba.so
    assert_line 'mapped liba.so'
    assert_line 'build id 0123456789abcdef'
    resolve -f ./libb.so
    assert_line 'build id none'
}

@test "a FIFO and a cut-off library are hazardous, and a device is merely unusable" {
    mkfifo libfifo.so
    compile libcut.so 'char data[300000] = {1};'
    truncate -s 100000 libcut.so
    resolve -n ./libfifo.so
    assert_lines 'unusable libfifo.so hazardous'
    resolve -n ./libcut.so
    assert_lines 'unusable libcut.so hazardous'
    resolve /dev/zero
    assert_lines 'unusable /dev/zero'
}

need_strace() {
    [[ ! $EMULATOR ]] || skip "strace would see the emulator"
    need strace
    strace -o /dev/null true 2>/dev/null || skip "strace may not trace here"
}

@test "a small library whose only dependency is mapped takes five system calls" {
    need_strace
    compile liba.so 'int puts(const char *); int f(void) { return puts(""); }'
    strace -o calls "$PROGRAM" -n "$HERE/liba.so"
    run sed -n '/^open.*liba.so/,/^close/{s/(.*//; s/openat/open/; s/readlinkat/readlink/; s/.*stat.*/stat/; p}' calls
    assert_lines open stat pread64 readlink close
}

# libtop.so needs twelve libraries that are in "far", and searches $NEAR or "near" first.
many_needs() {
    local number needs=()
    mkdir -p near
    for number in {1..12}; do
        library "far/lib$number.so"
        needs+=("needs=lib$number.so")
    done
    library libtop.so "${needs[@]}" "$@" "runpath=$HERE/near:$HERE/far"
}

@test "a closure reads the cache once" {
    need_strace
    many_needs needs=libm.so.6 needs=libresolv.so.2 needs=libutil.so.1
    run -0 strace -o calls "$PROGRAM" -n "$HERE/libtop.so"
    assert_line --partial /far/lib12.so
    run sed -n '/^open.*libtop.so/,$p' calls
    assert_equal "$(grep -c '^open.*ld.so.cache' <<<"$output")" 1
}

@test "a directory that lacks many dependencies is still searched for each later one" {
    many_needs needs=libé.so
    library far/libé.so
    library near/lib11.so
    resolve ./libtop.so
    assert_line 'new near/lib11.so'
    assert_line 'new far/lib12.so'
    library near/libé.so
    resolve ./libtop.so
    assert_line 'new near/libé.so'
    rm near/libé.so && touch near/other{1..300}
    resolve ./libtop.so
    assert_line 'new near/lib11.so'
    rm near/other* && chmod 311 near
    without_privilege
    resolve ./libtop.so
    assert_line 'new near/lib11.so'
    chmod 755 near
}

@test "the default directories and LIB are those of the running linker, as on a lib64 system" {
    [[ ! $EMULATOR ]] || skip "this linker cannot start a program without its own directories"
    local linker offset
    linker=$(linker_path)
    cp "$linker" linker
    grep -qaP '\x00/lib/\w+-linux-gnu/\x00' linker || skip "the linker is not a multiarch one"
    while IFS=: read -r offset _; do
        poke linker "$offset" '\0/lib64/\0/usr/lib64/\0\0'
    done < <(LC_ALL=C grep -obaP '\x00/lib/\w+-linux-gnu/\x00' linker | tr -d '\0')
    program -Wl,--dynamic-linker=./linker
    LD_LIBRARY_PATH='/x/$LIB' resolve -dn libnone.so
    assert_output --partial 'sought in /x/lib64 and 3 standard directories;'
}

@test "the default directories are known when the linker is run as a command" {
    [[ ! $EMULATOR ]] || skip "the linker is not at its own path under qemu"
    resolve -dn libnone.so
    local expected=$output
    # shellcheck disable=SC2034 # on_target reads it
    WRAPPER=("$(linker_path)")
    resolve -dn libnone.so
    assert_output "$expected"
}
