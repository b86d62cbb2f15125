#!/usr/bin/env bash
# Writes a small ld.so.cache in each format. `ldconfig -r` calls chroot, which needs a user namespace.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin
root=$(mktemp -d)
trap 'rm -rf "$root"' EXIT

mkdir -p "$root/etc"
touch "$root/etc/ld.so.conf"
for directory in . tls glibc-hwcaps/x86-64-v{2,3,4}; do
    mkdir -p "$root/lib/$directory"
    for name in libone.so.1 libone.so.10 libtwo.so; do
        cc -shared -nostdlib -Wl,-soname,$name -o "$root/lib/$directory/$name" -x c /dev/null
    done
done
for format in new compat old; do
    # ldconfig aborts on hwcap subdirectories when it writes the old format.
    [[ $format != old ]] || rm -r "$root"/lib/{glibc-hwcaps,tls}
    if unshare -r ldconfig -r "$root" -c $format /lib 2>/dev/null; then
        cp "$root/etc/ld.so.cache" "$1/$format"
    fi
done
printf 'glibc-ld.so.cache1.1' >"$1/magic"
