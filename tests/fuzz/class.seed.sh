#!/usr/bin/env bash
# Writes small classes with most kinds of constant, non-ASCII names, and a call of System.loadLibrary.
set -euo pipefail
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

cat >"$work/Seed.java" <<'END'
class Seed implements Cloneable {
    static { System.loadLibrary("seed"); }
    long wide = 1L << 40;
    double real = 0.3;
    float narrow = 0.3f;
    Runnable task = () -> {};
    native void plain();
    native int[] plain(String text, long[][] numbers);
    static class Inner { native void gr\u00fc\u00df_\ud801\udc00(); }
}
END
javac -J-Xmx256m -d "$1" "$work/Seed.java"
