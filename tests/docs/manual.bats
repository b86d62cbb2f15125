#!/usr/bin/env bats
# Checks the manual's links, paths and examples, both in the checkout and after `make install`.
# shellcheck disable=SC2016 # The backquotes in single quotes are Markdown.
load ../helpers/package

setup_file() {
    export STAGE=$BATS_FILE_TMPDIR/stage
    # --old-file=all keeps make from rebuilding the binaries, which other suites are using.
    MAKEFLAGS='' env -u PREFIX -u LIBDIR make --silent -C "$ROOT" --old-file=all install \
        BUILD="${BUILD#"$ROOT"/}" DESTDIR="$STAGE"
}

setup() {
    enter_work_directory
    unset JNIGUARD_SHIM
    PAGES=("$ROOT"/{README,CHANGELOG,CONTRIBUTING}.md "$ROOT"/docs/*.md)
}

without_code_blocks() { awk '/^```/ { inside = !inside; next } !inside' "$1"; }

# anchors_of PAGE: prints the link anchors that GitHub derives from the headings of PAGE.
anchors_of() {
    without_code_blocks "$1" | sed -nE '/^#+ /{s/^#+ //; s/[^[:alnum:] _-]//g; s/ /-/g; p}' |
        tr '[:upper:]' '[:lower:]'
}

# broken_links PAGE...: prints each relative link whose file or heading is missing.
broken_links() {
    local page link file
    for page; do
        while IFS= read -r link; do
            file=$page
            [[ $link == '#'* ]] || file=${page%/*}/${link%%#*}
            if [[ ! -e $file ]] || [[ $link == *'#'* && $'\n'$(anchors_of "$file")$'\n' != *$'\n'"${link#*#}"$'\n'* ]]; then
                echo "${page##*/}: $link"
            fi
        done < <(without_code_blocks "$page" | grep -oP '\]\(\K(?!https?:)[^)]+')
    done
}

# example PAGE TEXT: prints the code block that contains TEXT, with /usr/local moved below $STAGE and
# /opt/app changed to $WORK.
example() { code_block "$@" | sed -e "s#/usr/local#$STAGE&#g" -e "s#/opt/app#$WORK#g" | grep .; }

# Builds app.jar, which must load lib/libcodec.so and also tries to load plugins/libextra.so.
make_application() {
    PATH=$STAGE/usr/local/bin:$JAVA_HOME/bin:$PATH
    build_library "$WORK/lib/libcodec.so"
    build_library "$WORK/plugins/libextra.so"
    cat >App.java <<JAVA
public class App {
    public static void main(String[] arguments) {
        System.load("$WORK/lib/libcodec.so");
        try { System.load("$WORK/plugins/libextra.so"); } catch (UnsatisfiedLinkError refused) {}
    }
}
JAVA
    compile_java App.java
    jar cfe app.jar App App.class
}

causes() { sed -n '/^## Causes/,/^## /s/^| `\([a-z_]*\)` |.*/\1/p' "$ROOT/docs/troubleshooting.md"; }

@test "the link checker reports a missing file and a missing heading" {
    printf '%s\n' '# What `--check` does' '```' '# Code' '[x](code.md)' '```' \
        '[a](#what---check-does) [b](gone.md) [c](page.md#code) [d](#what) [e](https://example.org)' >page.md
    run broken_links "$WORK/page.md"
    assert_output $'page.md: gone.md\npage.md: page.md#code\npage.md: #what'
}

@test "every link and anchor works in the checkout" {
    run broken_links "${PAGES[@]}"
    assert_output ''
}

@test "every link and anchor works in an installation" {
    local installed=("$STAGE"/usr/local/share/doc/jniguard/*.md)
    assert_equal "${#installed[@]}" "${#PAGES[@]}"
    run broken_links "${installed[@]}"
    assert_output ''
}

@test "the README links to every page" {
    local page
    for page in "$ROOT"/docs/*.md; do
        assert grep -qF "](docs/${page##*/})" "$ROOT/README.md"
    done
}

@test "make install creates every jniguard path below /usr/local that the manual names" {
    local path paths
    paths=$(grep -ohP '/usr/local/[\w/.-]*jniguard([\w/.-]*\w)?' "${PAGES[@]}" | sort -u)
    for path in $paths; do
        [[ -e $STAGE$path || -e $STAGE$path.bash ]] || fail "nothing is installed at $path"
    done
}

@test "the bats helper is installed where testing.md says, and that page's example passes" {
    example docs/testing.md '@test' >example.bats
    assert [ -f "$(sed -n 's/^load //p' example.bats).bash" ]
    assert grep -qF "load $STAGE/" example.bats
    make_application
    write_policy '{"allow": ["lib"]}'
    run -0 "$BATS_ROOT/bin/bats" --tap example.bats
    assert_line --regexp '^ok 1 '
}

@test "the README's commands learn a policy and enforce it" {
    make_application
    run -0 bash -ec "$(example README.md 'jniguard learn')"
    assert_line 'No problems'
    assert_output --partial "by rule allow[0] file=$WORK/lib/libcodec.so"
    run -0 bash -ec "$(example README.md 'LD_PRELOAD=')"
    assert_output --partial "by rule allow[0] file=$WORK/lib/libcodec.so"
}

@test "each cause that the suites expect has one row in troubleshooting.md" {
    local expected
    expected=$(grep -rohP --include='*.bats' \
        '^\s*jniguard_assert_(failed \S+|warning) \K[a-z_]+(?= |$)' "$ROOT/tests" | sort -u)
    assert [ -n "$expected" ]
    assert_equal "$(comm -23 <(echo "$expected") <(causes | sort))" ''
    assert_equal "$(causes | sort | uniq -d)" ''
}

@test "only troubleshooting.md has a list of causes" {
    local page named
    for page in "${PAGES[@]}" "$ROOT"/docs/man/*; do
        [[ $page != */troubleshooting.md ]] || continue
        # A page may mention up to four causes. Names without an underscore are ordinary words too, and do not count.
        named=$(grep -owFf <(causes | grep _) "$page" | sort -u)
        (($(wc -w <<<"$named") <= 4)) || fail "${page##*/} should link to the table, not name: $named"
    done
}
