# The test target for Debian's arm64 JRE, from `scripts/fetch jdk-aarch64`, under qemu-user. `java` and
# `jniguard` are started through native launchers, so that a test can run them like any other program.
# shellcheck source=tests/targets/native.bash
source "$(dirname "${BASH_SOURCE[0]}")/native.bash"
export TARGET_ARCH=aarch64
EMULATED=$(realpath "$ROOT/build/jdk-aarch64")

target_cc() {
    aarch64-linux-gnu-gcc "$@"
}

# qemu_launcher PROGRAM: builds a native program that runs PROGRAM under qemu, and prints its path.
qemu_launcher() {
    local launcher=$BATS_RUN_TMPDIR/emulated/${1##*/}
    mkdir -p "${launcher%/*}"
    [[ -f $launcher ]] || cc -static -D_GNU_SOURCE "-DPROGRAM=\"$1\"" "-DSYSTEM=\"$EMULATED\"" \
        "-DQEMU=\"$(command -v qemu-aarch64)\"" -o "$launcher" "$ROOT/tests/fixtures/qemu_launcher.c"
    echo "$launcher"
}

TEST_JRE=$(realpath "$EMULATED/usr/lib/jvm/default-java")
# Have the JVM start programs with fork, because the kernel cannot run the JRE's arm64 jspawnhelper.
# shellcheck disable=SC2034 # tests/helpers/jvm.bash reads LAUNCHER.
LAUNCHER=("$(qemu_launcher "$TEST_JRE/bin/java")" -Djdk.lang.Process.launchMechanism=FORK)
JNIGUARD=$(qemu_launcher "$JNIGUARD")
