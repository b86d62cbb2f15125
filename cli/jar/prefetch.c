#include "cli/jar/prefetch.h"

enum {
    SMALLEST_ENTRY = 128 << 10, /* a smaller one is not worth a thread */
    LARGEST_ENTRY = 256 << 20,
};

/* The walk reads a damaged entry again, and reports it. */
static void *unpack(void *context)
{
    struct prefetch_job *job = context;
    if (unpack_entry(job->owner->archive, job->owner->path, &job->entry, false, &job->content)) {
        content_close(&job->content);
        job->content = NO_CONTENT;
    }
    return NULL;
}

static void start_jobs(struct prefetch *prefetch)
{
    struct zip *zip = &prefetch->ahead;
    for (struct zip_entry entry;
         prefetch->started - prefetch->taken < COUNT_OF(prefetch->jobs) && zip_next(zip, &entry);) {
        if (entry.size < SMALLEST_ENTRY || entry.size > LARGEST_ENTRY ||
            !package_entry_of(prefetch->kind, text_string(&zip->name), false).abi ||
            !zip_locate(zip, &entry))
            continue;
        struct prefetch_job *job = &prefetch->jobs[prefetch->started % COUNT_OF(prefetch->jobs)];
        *job = (struct prefetch_job){prefetch, zip->passed, entry};
        prefetch->started += pthread_create(&job->thread, NULL, unpack, job) == 0;
    }
}

struct content prefetch_take(struct prefetch *prefetch, uint64_t number)
{
    if (number == UINT64_MAX)
        zip_free(&prefetch->ahead);
    else if (prefetch->kind)
        start_jobs(prefetch);
    while (prefetch->taken < prefetch->started) {
        struct prefetch_job *job = &prefetch->jobs[prefetch->taken % COUNT_OF(prefetch->jobs)];
        if (job->number > number)
            break;
        pthread_join(job->thread, NULL);
        prefetch->taken++;
        if (job->number == number)
            return job->content;
        content_close(&job->content);
    }
    return NO_CONTENT;
}
