#!/usr/bin/env bats
# Compares the resolver with glibc's linker on many libraries. RESOLVER_GRAPHS sets how many random graphs.
load ../../helpers/common
load ../../fixtures/resolver/helpers

setup_file() {
    use_target "${RESOLVER_TARGET:-native}"
}

setup() {
    enter_directory
}

list_libraries() {
    local linker file
    linker=$(linker_path)
    find "$@" -type f \( -name '*.so' -o -name '*.so.*' \) -readable 2>/dev/null | sort -u |
        while read -r file; do
            echo "= $file"
            if [[ $EMULATOR ]]; then
                on_target -E LD_TRACE_LOADED_OBJECTS=1 "/usr/aarch64-linux-gnu$linker" "$file"
            else
                LD_TRACE_LOADED_OBJECTS=1 "$linker" "$file"
            fi 2>/dev/null || true
        done
}

compare_listings() {
    link_program resolve_listing compare
    list_libraries "$@" >listings
    run on_target ./compare <listings
    assert_success
    assert_output --regexp '^[1-9][0-9]* libraries, [1-9][0-9]* dependencies, 0 differences$'
    echo "$output"
}

@test "every library of the system has the dependencies that the linker lists" {
    if [[ $EMULATOR ]]; then
        compare_listings /usr/aarch64-linux-gnu/lib
    else
        compare_listings /usr/lib /usr/lib64 /usr/local/lib -path /usr/lib/jvm -prune -false -o
    fi
}

@test "every library of each JDK has the dependencies that the linker lists" {
    [[ -d /usr/lib/jvm && ! $EMULATOR ]] || skip "no JDK for this target in /usr/lib/jvm"
    compare_listings /usr/lib/jvm
}

@test "random graphs load as predicted" {
    compare_random 1 "${RESOLVER_GRAPHS:-50}"
}
