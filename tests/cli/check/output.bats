#!/usr/bin/env bats
# Tests the order of `jniguard check`'s text, --quiet and --baseline.
# bats file_tags=quick
load ../../helpers/jar

CODEC='class Codec { native void open(); native void size(); }'

setup() {
    enter_work_directory
    classes app "$CODEC" 'class Elsewhere { native void draw(); }'
    exporting app/native/libcodec.so Java_Codec_open
    jars pack codec-1.0.jar app
}

# save_baseline ARGUMENT...
save_baseline() { "$JNIGUARD" check --format json "$@" >known.json || (($? == 1)); }

@test "faults come first, then notes and the summary" {
    write_policy '{"allow": ["/"]}'
    run -1 "$JNIGUARD" check --policy "$POLICY" codec-1.0.jar
    assert_equal "$(cut -c1-15 <<<"$output")" "$(printf '%s\n' 'fails (unbound_' 'note (no_librar' "${POLICY::15}" \
        'codec-1.0.jar!/' 'policy: 1 allow' 'native methods:' '1 fault in 1 ar')"
    assert_line --partial '2 native methods and 1 library; not judged: 1 native method'
}

@test "--quiet prints the faults and their count, and nothing if there are none" {
    run -1 "$JNIGUARD" check --quiet codec-1.0.jar
    assert_equal "${#lines[@]}" 2
    assert_line -n 0 --partial 'fails (unbound_method)'
    run -0 "$JNIGUARD" check --quiet codec-1.0.jar --ignore size
    assert_output ''
    run -0 "$JNIGUARD" check --quiet app/native/libcodec.so
    assert_output ''
}

@test "--quiet says which library a fault is about" {
    stand_in libgone.so
    exporting lib/libtop.so top stubs/libgone.so
    write_policy '{"allow": []}'
    run -1 "$JNIGUARD" check --quiet --policy "$POLICY" lib/libtop.so
    assert_line -n 0 --partial "fails (denied): denied $WORK/lib/libtop.so"
    assert_line -n 1 --partial "fails (missing_dependency): $WORK/lib/libtop.so: libtop.so needs libgone.so"
}

@test "a baseline waives its faults in another directory and release, and no others" {
    save_baseline codec-1.0.jar
    mkdir 'next build'
    exporting app/native/libcodec.so 'Java_Codec_open helper'
    jars pack 'next build/codec-1.1-SNAPSHOT.jar' app
    run -0 "$JNIGUARD" check --baseline known.json "$PWD/next build"
    assert_line --partial 'ignored (unbound_method)'
    assert_line 'The baseline matched 1 time'
    cp codec-1.0.jar other-1.0.jar
    run -1 "$JNIGUARD" check --baseline known.json other-1.0.jar
    classes app 'class Codec { native void open(); native void size(); native void size(int unit); }'
    jars pack codec-1.0.jar app
    run -1 "$JNIGUARD" check --baseline known.json codec-1.0.jar
    assert_line -n 0 --partial 'fails (unbound_method): native method Codec.size(I)V'
}

@test "a baseline does not waive a method that is now missing on one more platform" {
    classes app 'class Codec { native void open(); native String name(); }'
    for_riscv app/riscv/libcodec.so 'Java_Codec_open Java_Codec_name'
    save_baseline app
    for_riscv app/riscv/libcodec.so Java_Codec_open
    run -1 "$JNIGUARD" check --baseline known.json app
}

@test "a baseline does not waive another target, another version or another denied digest" {
    stand_in libc.so.6 old@GLIBC_2.30 new@GLIBC_2.38
    write_policy '{"allow": []}'
    library_from lib/libx.so 'void f(void) { old(); }' -std=gnu89 -nostdlib stubs/libc.so.6
    save_baseline lib --policy "$POLICY" --target "$ARCH-glibc2.28"
    run -0 "$JNIGUARD" check --baseline known.json lib --policy "$POLICY" --target "$ARCH-glibc2.28"
    run -1 "$JNIGUARD" check --baseline known.json lib --target "$ARCH-glibc2.17"
    library_from lib/libx.so 'void f(void) { new(); }' -std=gnu89 -nostdlib stubs/libc.so.6
    run -1 "$JNIGUARD" check --baseline known.json lib --policy "$POLICY" --target "$ARCH-glibc2.28"
    assert_line --partial '2 faults in'
}

@test "a baseline knows a name that is not UTF-8 again" {
    mv app/native/libcodec.so $'app/native/libcod\xe9c.so'
    save_baseline app
    run -0 "$JNIGUARD" check --baseline known.json app
}

@test "a baseline is read as people save it, and can be made again from itself" {
    save_baseline codec-1.0.jar
    jq -S . known.json | sed 's/$/\r/' | iconv -t UTF-16 >saved.json
    run -0 "$JNIGUARD" check --baseline saved.json codec-1.0.jar
    save_baseline --baseline saved.json codec-1.0.jar
    run -0 "$JNIGUARD" check --baseline known.json codec-1.0.jar
}

@test "a baseline that is absent, cut off or something else is refused" {
    save_baseline codec-1.0.jar
    head -c -2 known.json >cut.json
    write_policy '{"allow": []}'
    local file
    for file in cut.json "$POLICY" /dev/null; do
        run -2 "$JNIGUARD" check --baseline "$file" codec-1.0.jar
        assert_output "jniguard: the baseline $file is not the whole output of jniguard check --format json"
    done
    sed '1i // accepted' known.json >edited.json
    run -2 "$JNIGUARD" check --baseline edited.json codec-1.0.jar
    assert_output --partial 'the baseline edited.json is not valid JSON at: // accepted'
    run -2 "$JNIGUARD" check --baseline absent.json codec-1.0.jar
    assert_output --partial 'cannot read the baseline absent.json'
}
