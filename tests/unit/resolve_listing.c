/*
 * Compares the resolver with glibc's own listings. Standard input has, for each library, a line
 * "= PATH" and then what the linker prints for it under LD_TRACE_LOADED_OBJECTS.
 */
#include "tests/fixtures/resolver/self.h"

/* A listing has the linker and the vDSO in places of their own, so both are left out. */
static bool is_linker_or_kernel(const char *name)
{
    name = path_name(name);
    return strncmp(name, "ld-linux", 8) == 0 || strncmp(name, "linux-", 6) == 0;
}

static bool only_linker_is_mapped(void *context, const char *name, struct resolver_mapped *found)
{
    return is_linker_or_kernel(name) && self_by_name(context, name, found);
}

/* Parses "\tNAME => PATH (0x...)", "\tPATH (0x...)" or "\tNAME => not found", and skips repeats. */
static void add_listed(char *line, struct text *listed)
{
    char *address = strstr(line, " (0x"), *arrow = strstr(line, " => ");
    if (line[0] != '\t' || (!address && !arrow))
        return;
    *(address ? address : arrow) = '\0';
    const char *file = address && arrow ? arrow + 4 : line + 1;
    AUTO_FREE char *entry = text_format("%s %s\n", address ? "found" : "missing", file);
    if (!is_linker_or_kernel(file) && !strstr(text_string(listed), entry))
        text_add(listed, entry);
}

static bool agrees(const char *path, const char *listed, unsigned long *dependencies)
{
    struct resolver_process process = {.library_path = getenv("LD_LIBRARY_PATH"),
                                       .mapped_by_name = only_linker_is_mapped};
    struct closure closure;
    REQUIRE(resolver_resolve(&process, &(struct resolver_request){.name = path}, &closure));
    AUTO_TEXT struct text predicted = {0};
    for (size_t i = 1; i < closure.count; i++) {
        const struct closure_file *file = &closure.files[i];
        if (file->state == CLOSURE_MAPPED)
            continue;
        text_addf(&predicted, "%s %s\n", file->path ? "found" : "missing",
                  file->path ? file->found_as : file->name);
        ++*dependencies;
    }
    closure_free(&closure);
    bool same = strcmp(text_string(&predicted), listed) == 0;
    if (!same)
        printf("for %s the resolver says:\n%sand the linker says:\n%s", path,
               text_string(&predicted), listed);
    return same;
}

/* A program, a script or another machine's library has no listing to compare with. */
static bool is_library(const char *path)
{
    struct closure closure;
    REQUIRE(resolver_resolve(&(struct resolver_process){0},
                             &(struct resolver_request){.name = path}, &closure));
    bool maps = closure.files[0].state == CLOSURE_NEW;
    closure_free(&closure);
    return maps;
}

int main(void)
{
    self_describe();
    AUTO_FREE char *line = NULL;
    AUTO_TEXT struct text path = {0};
    AUTO_TEXT struct text listed = {0};
    unsigned long libraries = 0, dependencies = 0, differences = 0;
    size_t capacity = 0;
    for (bool more = true; more;) {
        more = getline(&line, &capacity, stdin) > 0;
        if (more && line[0] != '=') {
            add_listed(line, &listed);
            continue;
        }
        if (path.length > 0 && is_library(path.data)) {
            libraries++;
            differences += !agrees(path.data, text_string(&listed), &dependencies);
        }
        text_clear(&path);
        text_clear(&listed);
        if (more)
            text_add_bytes(&path, line + 2, strcspn(line + 2, "\n"));
    }
    printf("%lu libraries, %lu dependencies, %lu differences\n", libraries, dependencies,
           differences);
    return differences > 0;
}
