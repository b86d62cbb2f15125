#!/usr/bin/env bats
# Writing the trace during a HotSpot load does no harm, whatever the library does meanwhile.
# bats file_tags=jvm
load ../../helpers/jvm

setup_file() { build_driver; }

setup() {
    enter_work_directory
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

# between NAME...: loads libfirst.so, each named library and liblast.so, in a JVM run by $WRAPPER.
between() {
    local name steps=()
    for name in first "$@" last; do steps+=(load web "$WORK/lib$name.so"); done
    run target_run "${WRAPPER[@]}" env "LD_PRELOAD=$JNIGUARD_SHIM" "JNIGUARD_TRACE=$TRACE" "${DRIVER[@]}" "${steps[@]}"
}

# events NAME [FILE]: prints the events that the trace has for libNAME.so, except warnings.
events() { jq -r "select(.path == \"$WORK/lib$1.so\" and .event != \"warning\") | .event" "${2:-$TRACE}" | xargs; }

ALL='load_begin load onload_begin onload'

@test "the trace is not open while constructors or JNI_OnLoad run" {
    local look='if (trace_descriptor() < 0) SAY("closed")'
    library looker "$look" "$look"
    between looker
    assert_line_count 2 'closed looker'
    assert_equal "$(events looker)" "$ALL"
}

@test "no descriptor outlives a load, whether the load succeeds or fails" {
    library absent '' '' -DNO_ONLOAD
    library failing '' '' -DRETURNS=JNI_ERR
    library outer '' "java_load(vm, \"$WORK/libabsent.so\")"
    library unbound '' 'extern int nowhere; nowhere++'
    local name steps=()
    for name in first outer failing unbound; do
        # shellcheck disable=SC2016 # for the driver's shell
        steps+=(load web "$WORK/lib$name.so" shell 'echo "open: $(ls -l /proc/$PPID/fd | grep -c trace)"')
    done
    run_driver "${steps[@]}"
    assert_line_count 4 'open: 0'
    assert_equal "$(events outer "$JNIGUARD_LAST_TRACE"), $(events absent "$JNIGUARD_LAST_TRACE")" "$ALL, load_begin load onload"
}

@test "a library loads on the last free descriptor" {
    library greedy '' 'int last = -1; for (int fd; (fd = dup(1)) >= 0;) last = fd; close(last)'
    local WRAPPER=(prlimit --nofile=100)
    between greedy
    assert_line 'onload last'
    assert_equal "$(events last)" "$ALL"
}

@test "writing the trace does not kill a JVM whose library sets RLIMIT_FSIZE to 0" {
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

@test "writing the trace does not kill a JVM whose RLIMIT_FSIZE another process lowers" {
    # shellcheck disable=SC2016 # for the library's shell
    library shrinker '' 'system("prlimit --pid $PPID --fsize=0")'
    between shrinker
    assert_success
    assert_line 'onload last'
    assert_line --partial 'File too large'
}

@test "records are counted exactly when a write is cut short" {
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

@test "a child that JNI_OnLoad forks has its own pid, thread and file, with fork or a raw clone" {
    local call child
    for call in 'fork()' 'syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0)'; do
        library forker '' "if ($call == 0) { dlopen(\"$WORK/libchild.so\", RTLD_LAZY); _exit(0); } wait(0)"
        build_library "$WORK/libchild.so"
        rm -f trace.*
        TRACE=$WORK/trace.%p between forker
        child=$(grep -l libchild.so trace.*)
        assert_equal "$(jq -r '"\(.event) \(.pid) \(.tid)"' "$child" | xargs)" \
            "start ${child#*.} ${child#*.} load_begin ${child#*.} ${child#*.} load ${child#*.} ${child#*.}"
    done
}

@test "each thread's records have its own id" {
    local number
    for number in {0..7}; do cp libfirst.so "lib$number.so"; done
    run_driver race 8 "$WORK/lib"
    assert_equal "$(jniguard_query "select(.path // \"\" | startswith(\"$WORK\")) | [.tid, .id]" | sort | uniq -c | awk '{ print $1 }' | xargs)" \
        '4 4 4 4 4 4 4 4'
    assert_equal "$(jniguard_query "select(.path // \"\" | startswith(\"$WORK\")) | .tid" | sort -u | wc -l)" 8
}

@test "a trace that is renamed during JNI_OnLoad continues in a new file" {
    library slow '' 'rename("trace", "trace.1")'
    between slow
    assert_equal "$(events slow trace.1), $(events slow)" 'load_begin load onload_begin, onload'
}
