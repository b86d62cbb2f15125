/*
 * resolve [OPTION]... NAME: prints the closure of NAME, and exits 1 if a real dlopen disagrees.
 *
 *   -c FILE  call dlopen from this build of caller.c
 *   -m FILE  load this file beforehand
 *   -n       do not call the real dlopen
 *   -e TEXT  do not call the real dlopen, and take TEXT as its error
 *   -d       print the diagnosis instead: the prediction, the explanation of the real error, and
 *            the warnings
 *   -f       print the first file's digest and build id
 *   -o       also print the files of the other search variants
 */
#include <locale.h>

#include "tests/fixtures/resolver/self.h"

static void *open_from_program(const char *name, int flags)
{
    void *volatile handle = dlopen(name, flags);
    return handle;
}

static void print_warning(UNUSED void *context, const struct finding *found)
{
    printf("warning %s for %s: %s\n", found->cause, path_name(found->path), found->message.data);
}

static bool differs_from(void *context, const struct elf_symbol *symbol)
{
    const char **wanted = context;
    if (strcmp(symbol->name, *wanted) == 0)
        *wanted = NULL;
    return *wanted != NULL;
}

static bool is_defined(void *context, const char *symbol, const char *version)
{
    (void)version;
    const struct closure *closure = context;
    for (size_t i = 0; symbol && i < closure->count; i++) {
        const struct closure_file *file = &closure->files[i];
        AUTO_CLOSE int fd = file->state == CLOSURE_NEW ? closure_open(file) : -1;
        if (fd >= 0)
            REQUIRE(elf_walk_symbols(file->elf, fd, ELF_DEFINED, differs_from, &symbol));
    }
    return !symbol || dlsym(RTLD_DEFAULT, symbol);
}

static void print_diagnosis(struct closure *closure, const char *error)
{
    struct symbol_scope scope = {is_defined, closure};
    const struct process_info process_info = {.library_path = getenv("LD_LIBRARY_PATH")};
    AUTO_FINDING struct finding predicted = diagnose_failure(closure, NULL, &process_info);
    if (!predicted.cause)
        predicted = diagnose_undefined(closure, scope, &process_info);
    printf("predicted %s: %s\n", predicted.cause ? predicted.cause : "nothing",
           text_string(&predicted.message));
    if (error) {
        AUTO_FINDING struct finding found = diagnose_failure(closure, error, &process_info);
        printf("%s: %s\n", found.cause, text_string(&found.message));
    }
    diagnose_files(closure, (struct finding_sink){print_warning, NULL});
    diagnose_unresolved(closure, scope, &process_info, (struct finding_sink){print_warning, NULL});
}

static void print_facts(struct closure_file *file)
{
    const char *digest = closure_digest(file), *build_id = closure_build_id(file);
    printf("digest %s\nbuild id %s\n", digest ? digest : "none", build_id ? build_id : "none");
}

int main(int count, char **arguments)
{
    const char *caller_path = NULL, *error = NULL;
    bool ask = true, diagnose = false, facts = false, others = false;
    for (int option; (option = getopt(count, arguments, "c:m:e:ndfo")) != -1;) {
        REQUIRE(option != '?' && (option != 'm' || dlopen(optarg, RTLD_NOW)));
        caller_path = option == 'c' ? optarg : caller_path;
        error = option == 'e' ? optarg : error;
        ask &= option != 'n' && option != 'e';
        diagnose |= option == 'd';
        facts |= option == 'f';
        others |= option == 'o';
    }
    REQUIRE(optind == count - 1);
    if (error)
        setlocale(LC_ALL, "");
    self_opener *opener = caller_path ? self_load_caller(caller_path) : open_from_program;
    struct resolver_process process = self_describe();
    struct resolver_request request = {.name = arguments[optind],
                                       .caller = caller_path ? self_caller(caller_path, opener)
                                                             : process.program};

    struct closure closure;
    REQUIRE(resolver_resolve(&process, &request, &closure));
    AUTO_FREE char *answer = ask ? self_ask_linker(opener, request.name, RTLD_LAZY) : NULL;
    bool agrees = diagnose || !answer || self_agrees(&closure, answer);
    if (diagnose)
        print_diagnosis(&closure, answer ? self_error_of(answer) : error);
    else
        self_print(&closure, others);
    if (facts)
        print_facts(&closure.files[0]);
    if (!agrees)
        printf("but the linker says:\n%s\n", answer);
    closure_free(&closure);
    return !agrees;
}
