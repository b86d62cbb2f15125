/*
 * resolve_random FIRST_SEED COUNT [CALLER]: fills the working directory with a random graph of
 * libraries for each seed, and compares the resolver with a real dlopen. The program's and the
 * caller's search paths, and LD_LIBRARY_PATH, should name some of a/ to e/. They must be relative:
 * glibc never looks again in an absolute directory that was once absent.
 *
 * CALLER is a build of caller.c.
 */
#include "tests/fixtures/resolver/random_graph.h"

struct tally {
    unsigned long loads, failures, files;
};

static bool compare(const struct resolver_process *process, const struct resolver_request *request,
                    self_opener *opener, struct tally *tally)
{
    struct closure closure;
    REQUIRE(resolver_resolve(process, request, &closure));
    AUTO_FREE char *answer = self_ask_linker(opener, request->name, RTLD_NOW);
    bool agrees = self_agrees(&closure, answer);
    if (!agrees) {
        printf("for %s the resolver says:\n", request->name);
        self_print(&closure, true);
        printf("and the linker says:\n%s\n", answer);
    }
    ++*(self_error_of(answer) ? &tally->failures : &tally->loads);
    tally->files += self_error_of(answer) ? 0 : closure.count;
    closure_free(&closure);
    return agrees;
}

static void *open_from_program(const char *name, int flags)
{
    void *volatile handle = dlopen(name, flags);
    return handle;
}

int main(int count, char **arguments)
{
    REQUIRE((count == 3 || count == 4) && (root = getcwd(NULL, 0)));
    const char *caller = count == 4 ? arguments[3] : NULL;
    self_opener *opener = caller ? self_load_caller(caller) : open_from_program;
    struct resolver_process process = self_describe();
    struct resolver_request request = {.caller =
                                           caller ? self_caller(caller, opener) : process.program};
    struct tally tally = {0};
    unsigned long first = strtoul(arguments[1], NULL, 10), graphs = strtoul(arguments[2], NULL, 10);
    for (unsigned long seed = first; seed < first + graphs; seed++) {
        make_graph(seed);
        AUTO_TEXT struct text name = {0};
        add_name(&name);
        request.name = name.data;
        if (!compare(&process, &request, opener, &tally)) {
            printf("seed %lu differs; its files are in %s\n", seed, root);
            return 1;
        }
        remove_files();
    }
    printf("%lu graphs agree: %lu loads of %lu files, %lu failures\n", graphs, tally.loads,
           tally.files, tally.failures);
    return 0;
}
