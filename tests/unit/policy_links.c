/* policy_links SEED DIRECTORY checks real_path_resolve against realpath on random links. */
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "lib/base/path.h"
#include "policy/real_path.h"
#include "tests/unit/policy_random.h"

enum {
    ENTRIES = 300,
    PATHS = 20000,
};

static const char *random_path(struct text *path, const char *start, size_t most)
{
    static const char *const components[] = {"a", "a", "b", "b", "c", "c", "d", "..", ".", ""};
    text_clear(path);
    text_add(path, start);
    for (size_t left = 1 + random_below(most); left > 0; left--)
        text_addf(path, "/%s", RANDOM_OF(components));
    return text_string(path);
}

/* Tries to make a random directory or link, but only if its real parent is inside `top`. */
static void make_entry(const char *top, bool link)
{
    AUTO_TEXT struct text path = {0};
    AUTO_TEXT struct text target = {0};
    AUTO_FREE char *parent = realpath(random_path(&path, top, 3), NULL);
    if (!parent || !path_is_under(parent, top))
        return;
    random_path(&path, parent, 1);
    random_path(&target, random_below(3) ? "." : top, 3);
    if (!link || symlink(target.data, path.data) != 0)
        mkdir(path.data, 0700);
}

int main(int count, char **arguments)
{
    AUTO_FREE char *top = count == 3 ? realpath(arguments[2], NULL) : NULL;
    if (!top)
        return 2;
    random_state = strtoull(arguments[1], NULL, 10) << 32;
    for (int i = 0; i < ENTRIES; i++)
        make_entry(top, i > ENTRIES / 10 && random_below(2));

    AUTO_TEXT struct text path = {0};
    AUTO_TEXT struct text real = {0};
    AUTO_TEXT struct text existing = {0};
    size_t found = 0;
    for (int i = 0; i < PATHS; i++) {
        AUTO_FREE char *expected = realpath(random_path(&path, top, 6), NULL);
        bool loop = !expected && errno == ELOOP;
        int failure = real_path_resolve(path.data, &real, &existing);
        bool exists = !failure && existing.length == real.length;
        const char *got = real.length ? real.data : "/";
        if (expected ? !exists || strcmp(expected, got) != 0
                     : exists || loop != (failure == ELOOP)) {
            printf("%s: expected %s, got %s (%d)\n", path.data, expected ? expected : "nothing",
                   got, failure);
            return 1;
        }
        found += exists;
    }
    printf("agreed on %d paths, of which %zu exist\n", PATHS, found);
    return 0;
}
