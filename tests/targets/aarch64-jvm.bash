# Debian's JRE for arm64, from `scripts/fetch jdk-aarch64`, under qemu-user. `java` and the command
# are started through native stand-ins, so that a test can run them as it runs any program.
# shellcheck source=tests/targets/native.bash
source "$(dirname "${BASH_SOURCE[0]}")/native.bash"
export TARGET_ARCH=aarch64
EMULATED=$(realpath "$ROOT/build/jdk-aarch64")

target_cc() {
    aarch64-linux-gnu-gcc "$@"
}

# emulated PROGRAM: prints the path of its stand-in.
emulated() {
    local stand_in=$BATS_RUN_TMPDIR/emulated/${1##*/}
    mkdir -p "${stand_in%/*}"
    [[ -f $stand_in ]] || cc -static -D_GNU_SOURCE "-DPROGRAM=\"$1\"" "-DSYSTEM=\"$EMULATED\"" \
        "-DQEMU=\"$(command -v qemu-aarch64)\"" -o "$stand_in" "$ROOT/tests/fixtures/emulated.c"
    echo "$stand_in"
}

TEST_JRE=$(realpath "$EMULATED/usr/lib/jvm/default-java")
# The kernel could not run the JRE's helper for starting programs.
# shellcheck disable=SC2034 # for jvm.bash
LAUNCHER=("$(emulated "$TEST_JRE/bin/java")" -Djdk.lang.Process.launchMechanism=FORK)
JNIGUARD=$(emulated "$JNIGUARD")
