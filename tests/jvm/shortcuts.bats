#!/usr/bin/env bats
# The records of a HotSpot load share a descriptor, a write and what the kernel said. None may do harm.
load ../jvm

setup_file() { build_driver; }

setup() {
    enter_work_directory
    # Optimised, they lose the helpers that import dlsym, which would end one of the shortcuts.
    build_library "$WORK/libfirst.so" -O2
    build_library "$WORK/liblast.so" -O2
    driver_command
    TRACE=$WORK/trace
}

# library NAME IN-CONSTRUCTOR IN-ONLOAD [CC-OPTION]...
library() {
    cat >"$1.h" <<C
#include <fcntl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>
#define IN_CONSTRUCTOR $2
#define IN_ONLOAD $3
__attribute__((unused)) static int trace_descriptor(void) {
    struct stat trace, open;
    for (int fd = 0; stat("$TRACE", &trace) == 0 && fd < 200; fd++)
        if (fstat(fd, &open) == 0 && open.st_ino == trace.st_ino && open.st_dev == trace.st_dev) return fd;
    return -1;
}
C
    build_library "$WORK/lib$1.so" -O2 -w -include "$1.h" "${@:4}"
}

# between NAME... : loads each, after libfirst.so and before liblast.so. $WRAPPER goes in front.
between() {
    local name steps=()
    for name in first "$@" last; do steps+=(load web "$WORK/lib$name.so"); done
    run target_run "${WRAPPER[@]}" env "LD_PRELOAD=$JNIGUARD_SHIM" "JNIGUARD_TRACE=$TRACE" "${DRIVER[@]}" "${steps[@]}"
}

# events NAME [FILE]
events() { jq -r "select(.path == \"$WORK/lib$1.so\" and .event != \"warning\") | .event" "${2:-$TRACE}" | xargs; }

ALL='load_begin load onload_begin onload'

# The fewest system calls that the loading thread made between two of the driver's lines.
fewest_calls() {
    local number steps=()
    for number in {1..30}; do
        cp libplain.so "lib$number.so"
        steps+=(load web "$WORK/lib$number.so")
    done
    strace -ff -o calls -e 'trace=!futex,mprotect,brk,sched_yield' "${@/#/-E}" "${DRIVER[@]}" "${steps[@]}" >/dev/null
    awk '/^write\(1, "web: ok/ { print count; count = 0; next } { count++ }' "$(grep -l 'web: ok' calls.*)" | sort -n | head -n 1
    rm calls.*
}

@test "a load under a policy adds no more than sixteen system calls" {
    strace -o /dev/null true || skip "strace is missing, or may not trace here"
    write_policy '{"allow": ["."]}'
    library_from libplain.so 'JNIEXPORT jint JNI_OnLoad(JavaVM *vm, void *unused) { return JNI_VERSION_1_6; }'
    local bare guarded
    bare=$(fewest_calls)
    guarded=$(fewest_calls "LD_PRELOAD=$JNIGUARD_SHIM" "JNIGUARD_TRACE=$TRACE" "JNIGUARD_POLICY=$POLICY")
    assert [ "$((guarded - bare))" -gt 8 -a "$((guarded - bare))" -le 16 ]
    assert_equal "$(events 30)" "$ALL"
}

@test "a descriptor that a library has taken over is neither written to nor closed" {
    local take='taken = trace_descriptor(); dup2(open("data", O_WRONLY | O_APPEND | O_NONBLOCK | O_CREAT, 0600), taken)'
    local check='if (taken >= 0 && write(taken, "x", 1) == 1) SAY("kept")'
    echo 'int taken;' >taken.c && echo 'extern int taken;' >taken.h
    fixture_cc -shared -fPIC -o libtaken.so taken.c
    local with=(-include taken.h "$WORK/libtaken.so")
    library early "$take" "$check" "${with[@]}"
    library late '' "$take" "${with[@]}"
    library failing '' "$take" -DRETURNS=JNI_ERR "${with[@]}"
    library checker '' "$check" "${with[@]}" && cp libchecker.so libagain.so
    between early late checker failing again
    assert_line 'kept early'
    assert_count 2 'kept checker'
    assert_equal "$(cat data)" xxx
    assert_equal "$(events early), $(events late), $(events failing)" "$ALL, $ALL, $ALL unload"
}

@test "no descriptor outlives a load, however that ends" {
    library absent '' '' -DNO_ONLOAD
    library failing '' '' -DRETURNS=JNI_ERR
    library outer '' "java_load(vm, \"$WORK/libabsent.so\")"
    library unbound '' 'extern int nowhere; nowhere++'
    local name steps=()
    for name in first outer failing unbound; do
        # shellcheck disable=SC2016 # for the driver's shell
        steps+=(load web "$WORK/lib$name.so" shell 'echo "open: $(ls -l /proc/$PPID/fd | grep -c trace)"')
    done
    drive "${steps[@]}"
    assert_count 4 'open: 0'
    assert_equal "$(events outer "$JNIGUARD_LAST_TRACE"), $(events absent "$JNIGUARD_LAST_TRACE")" "$ALL, load_begin load onload"
}

@test "a library loads on the last free descriptor" {
    library greedy '' 'int last = trace_descriptor(); for (int fd; (fd = dup(1)) >= 0;) last = last < 0 ? -fd : last; \
        if (last < 0) close(-last)'
    local WRAPPER=(prlimit --nofile=100)
    between greedy
    assert_line 'onload last'
    assert_equal "$(events last)" "$ALL"
}

@test "a library that forbids files to grow is not killed for the trace's sake" {
    local forbid='signal(SIGXFSZ, SIG_DFL); setrlimit(RLIMIT_FSIZE, &(struct rlimit){0, RLIM_INFINITY})' name
    library early "$forbid" ''
    library late '' "$forbid"
    for name in early late; do
        between "$name"
        assert_success
        assert_line 'onload last'
        assert_line --partial 'File too large'
    done
}

@test "nor is a JVM whose limit another process lowers" {
    # shellcheck disable=SC2016 # for the library's shell
    library shrinker '' 'system("prlimit --pid $PPID --fsize=0")'
    between shrinker
    assert_success
    assert_line 'onload last'
    assert_line --partial 'File too large'
}

@test "records that share a write are counted exactly when it is cut short" {
    local room whole
    for room in 100 550; do
        library binder "struct stat s; stat(\"$TRACE\", &s); setrlimit(RLIMIT_FSIZE, &(struct rlimit){s.st_size + $room, RLIM_INFINITY})" \
            'setrlimit(RLIMIT_FSIZE, &(struct rlimit){RLIM_INFINITY, RLIM_INFINITY})'
        rm -f "$TRACE"
        between binder
        whole=$(jq -R 'fromjson? | select(.path // "" | endswith("binder.so")) | 1 + (.dropped // 0)' "$TRACE" | jq -s add)
        assert_equal "$whole" 4
    done
}

@test "a FIFO gets every record, and may lose its reader in the middle of a load" {
    mkfifo "$TRACE"
    local reader
    exec {reader}<>"$TRACE"
    between
    assert_equal "$(dd bs=1M count=1 iflag=nonblock status=none <&"$reader" | events last -)" "$ALL"
    exec {reader}>&-
    library opener "dup2(open(\"$TRACE\", O_RDONLY | O_NONBLOCK), 150)" ''
    library closer '' 'signal(SIGPIPE, SIG_DFL); for (int fd = 3; fd < 200; fd++) \
        if ((fcntl(fd, F_GETFL) & (O_NONBLOCK | O_ACCMODE)) == O_NONBLOCK) close(fd)'
    between opener closer
    assert_success
    assert_line 'onload last'
}

@test "a child that JNI_OnLoad forks has its own pid, thread and file, by whatever call" {
    local call child
    for call in 'fork()' 'syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0)'; do
        library forker '' "if ($call == 0) { dlopen(\"$WORK/libchild.so\", RTLD_LAZY); _exit(0); } wait(0)"
        build_library "$WORK/libchild.so"
        rm -f trace.*
        TRACE=$WORK/trace.%p between forker
        child=$(grep -l libchild.so trace.*)
        assert_equal "$(jq -r '"\(.event) \(.pid) \(.tid)"' "$child" | xargs)" \
            "start ${child#*.} ${child#*.} load ${child#*.} ${child#*.}"
    done
}

@test "each thread's records have its own id" {
    local number
    for number in {0..7}; do cp libfirst.so "lib$number.so"; done
    drive race 8 "$WORK/lib"
    assert_equal "$(jniguard_query "select(.path // \"\" | startswith(\"$WORK\")) | [.tid, .id]" | sort | uniq -c | awk '{ print $1 }' | xargs)" \
        '4 4 4 4 4 4 4 4'
    assert_equal "$(jniguard_query "select(.path // \"\" | startswith(\"$WORK\")) | .tid" | sort -u | wc -l)" 8
}

@test "a trace that is rotated during a slow JNI_OnLoad is started afresh" {
    library slow '' 'rename("trace", "trace.1"); usleep(110000)'
    between slow
    assert_equal "$(events slow trace.1), $(events slow)" 'load_begin load onload_begin, onload'
}

@test "a load is in the trace if the process exits before its JNI_OnLoad" {
    # The check of a library's imports runs the resolver of each indirect function.
    library_from libdep.so 'void exit(int); static void *choose(void) { exit(7); }
        int chosen(void) __attribute__((ifunc("choose")));'
    build_library "$WORK/libuser.so" -DIMPORTS=chosen "$WORK/libdep.so" -Wl,-z,lazy
    between user
    assert_failure 7
    assert_equal "$(events user)" 'load_begin load'
}
