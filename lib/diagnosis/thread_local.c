/* Thread-local storage that a library wants at a fixed offset, which runs out after start-up. */
#include <inttypes.h>

#include "lib/base/cleanup.h"
#include "lib/diagnosis/faults.h"
#include "lib/resolver/search.h"

enum {
    SURELY_TOO_MUCH = 2048, /* glibc keeps 1,664 bytes spare, and a little more for alignment */
    MARGIN = 4096,
};

static uint64_t static_size_of(const struct closure_file *file)
{
    return file->state == CLOSURE_NEW && file->elf->static_tls ? file->elf->tls_size : 0;
}

static struct finding tls_explain(const struct closure *closure, const struct closure_file *file,
                                  const char *path)
{
    uint64_t size = file && file->elf ? file->elf->tls_size : 0, total = size + MARGIN;
    EACH_FILE (other, closure)
        total += other == file ? 0 : static_size_of(other);
    struct finding found = failure_of("static_tls", "%s needs ", path);
    if (size > 0)
        text_addf(&found.message, "%" PRIu64 " bytes of ", size);
    text_addf(&found.message, "static thread-local storage, %s; ",
              search_rules.libc == SEARCH_GLIBC ? "and the process has too little left"
                                                : "which musl gives only at start-up");
    finding_add_preload(&found.message, path);
    if (search_rules.libc == SEARCH_GLIBC && size > 0)
        text_addf(&found.message,
                  " or, from glibc 2.32, GLIBC_TUNABLES=glibc.rtld.optional_static_tls=%" PRIu64,
                  total);
    text_add(&found.message, ", or build it without -ftls-model=initial-exec");
    return finding_after_chain(found, closure, file ? (size_t)(file - closure->files) : 0, ": ");
}

/* glibc starts its text with the file whose variables did not fit, and musl ends with it. */
struct finding faults_of_tls(const struct closure *closure, const char *error)
{
    static const char musl[] = "initial-exec TLS resolves to dynamic definition in ";
    const char *end = faults_find_phrase(error, "cannot allocate memory in static TLS block");
    const char *start = strstr(error, musl);
    if (!start && (!end || end < error + 2))
        return NO_FINDING;
    AUTO_FREE char *path =
        start ? strdup(start + strlen(musl)) : strndup(error, (size_t)(end - error) - 2);
    const struct closure_file *file = path ? faults_file_named_by(closure, path) : NULL;
    return tls_explain(closure, file, file ? file->path : path ? path : "the library");
}

struct finding faults_of_tls_ahead(const struct closure *closure)
{
    const char *tunables = getenv("GLIBC_TUNABLES");
    if (search_rules.libc != SEARCH_GLIBC || (tunables && strstr(tunables, "glibc.rtld.")))
        return NO_FINDING;
    EACH_FILE (file, closure)
        if (static_size_of(file) > SURELY_TOO_MUCH)
            return tls_explain(closure, file, file->path);
    return NO_FINDING;
}
