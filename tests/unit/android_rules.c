/* Tests Android's built-in rules, and the search for libdl's symbol table on Android 5 and 6. */
#include <stdio.h>
#include <string.h>

#include "policy/judge.h"
#include "shim/linker/android5_libdl.h"

static void show_rule(const char *path, struct judge_query query)
{
    struct closure_file file = {.state = CLOSURE_NEW, .parent = -1, .path = (char *)path};
    const char *rule = judge_builtin_rule(&query, &(struct closure){.files = &file, .count = 1}, 0);
    printf("%s\n", rule ? rule : "none");
}

/* Searches a fake linker whose data holds a decoy, and then the real table. */
static void show_table(void)
{
    static struct image {
        ElfW(Ehdr) header;
        ElfW(Phdr) segment;
        ElfW(Sym) symbols[11];
    } linker;
    static const unsigned names[] = {0, 7, 15, 21, 29, 99, 0, 7, 15, 21, 29};
    linker.header = (ElfW(Ehdr)){.e_phoff = offsetof(struct image, segment), .e_phnum = 1};
    linker.segment = (ElfW(Phdr)){.p_type = PT_LOAD,
                                  .p_flags = PF_R | PF_W,
                                  .p_vaddr = offsetof(struct image, symbols),
                                  .p_memsz = sizeof linker.symbols};
    for (unsigned i = 0; i < 11; i++)
        linker.symbols[i] = (ElfW(Sym)){.st_name = names[i], .st_value = 100 + i};
    for (uintptr_t known = 110; known <= 111; known++) {
        void *open = NULL;
        void *symbol = NULL;
        bool found = android5_find_libdl(&linker.header, (void *)known, &open, &symbol);
        printf("%d %u %u\n", found, (unsigned)(uintptr_t)open, (unsigned)(uintptr_t)symbol);
    }
}

/*
 * With no arguments, tests the table. With PATH and words from "android art jni", prints the rule.
 */
int main(int count, char **arguments)
{
    if (count < 3)
        show_table();
    else
        show_rule(arguments[1], (struct judge_query){.android = strstr(arguments[2], "android"),
                                                     .by_art = strstr(arguments[2], "art"),
                                                     .jni = strstr(arguments[2], "jni")});
    return 0;
}
