#include "cli/jar/read_ahead.h"

#include <sys/param.h>

#include "cli/common/memory.h"
#include "cli/jar/file_kind.h"
#include "lib/base/utf8.h"
#include "lib/formats/class_file.h"

enum {
    MAX_HELPERS = 7,
    DIRECTORY_PER_HELPER = 1024,  /* a smaller archive is read faster than a thread starts */
    SMALLEST_RECORD = 46,         /* in the central directory */
    LARGEST_CLASS = 1 << 20,      /* each thread holds one */
    SMALLEST_LIBRARY = 128 << 10, /* a smaller one is not worth a thread */
    LARGEST_LIBRARY = 256 << 20,
};

/* Returns a copy of the newly opened archive, which has its own position and buffers. */
static struct zip copy_zip(const struct read_ahead *ahead)
{
    struct zip zip = *ahead->zip;
    zip.reader = reader_of(ahead->archive->fd, ahead->archive->start, ahead->archive->size);
    return zip;
}

/* Tells whether an entry is a plain resource, or a valid class with no native method. */
static bool is_uneventful(const struct read_ahead *ahead, const char *name,
                          const struct zip_entry *entry)
{
    struct file_head head = {.length = (size_t)MIN(entry->size, sizeof head.bytes)};
    if (!utf8_is_valid(name))
        return false;
    if (!file_has_suffix(name, ".class"))
        return !unpack_head(ahead->archive, ahead->path, entry, head.bytes, sizeof head.bytes) &&
               file_kind_of(name, &head) == KIND_OTHER && !file_may_be_launcher(&head) &&
               !file_is_named_as_packed_library(name);
    if (entry->size > LARGEST_CLASS)
        return false;
    AUTO_FREE unsigned char *bytes = memory_require(malloc(entry->size + 1));
    struct class_file class = {0};
    bool is_plain = !unpack_head(ahead->archive, ahead->path, entry, bytes, entry->size + 1) &&
                    !class_file_read(&class, bytes, entry->size) && !*memory_text(&class.natives);
    class_file_free(&class);
    return is_plain;
}

/* Each thread reads the whole directory, which is cheap, and takes the entries that are free. */
static void *screen_entries(void *context)
{
    struct read_ahead *ahead = context;
    AUTO_ZIP struct zip zip = copy_zip(ahead);
    struct zip_entry entry;
    uint64_t left = ahead->budget;
    for (size_t i = 0; zip_next(&zip, &entry) && entry.size <= left; i++) {
        left -= entry.size;
        if (atomic_compare_exchange_strong(&ahead->next, &(size_t){i}, i + 1))
            ahead->can_skip[i] =
                zip_locate(&zip, &entry) && is_uneventful(ahead, text_string(&zip.name), &entry);
    }
    return NULL;
}

void read_ahead_screen(struct read_ahead *ahead, uint64_t budget)
{
    static long processors;
    processors = processors ? processors : sysconf(_SC_NPROCESSORS_ONLN);
    uint64_t size = ahead->zip->end - ahead->zip->start;
    ahead->budget = budget;
    ahead->can_skip = memory_new(size / SMALLEST_RECORD + 1);
    pthread_t helpers[MAX_HELPERS];
    long count = 0;
    while (count < MAX_HELPERS && count + 1 < processors &&
           (uint64_t)count < size / DIRECTORY_PER_HELPER &&
           pthread_create(&helpers[count], NULL, screen_entries, ahead) == 0)
        count++;
    screen_entries(ahead);
    while (count > 0)
        pthread_join(helpers[--count], NULL);
}

/* The walk reads a damaged entry again, and reports it. */
static void *unpack(void *context)
{
    struct unpack_job *job = context;
    if (unpack_entry(job->owner->archive, job->owner->path, &job->entry, false, &job->content)) {
        content_close(&job->content);
        job->content = NO_CONTENT;
    }
    return NULL;
}

static void start_jobs(struct read_ahead *ahead)
{
    struct zip *zip = &ahead->cursor;
    for (struct zip_entry entry;
         ahead->started - ahead->taken < COUNT_OF(ahead->jobs) && zip_next(zip, &entry);) {
        if (entry.size < SMALLEST_LIBRARY || entry.size > LARGEST_LIBRARY ||
            !package_entry_of(ahead->kind, text_string(&zip->name), false).abi ||
            !zip_locate(zip, &entry))
            continue;
        struct unpack_job *job = &ahead->jobs[ahead->started % COUNT_OF(ahead->jobs)];
        *job = (struct unpack_job){ahead, zip->passed, entry};
        ahead->started += pthread_create(&job->thread, NULL, unpack, job) == 0;
    }
}

void read_ahead_libraries(struct read_ahead *ahead, enum package_kind kind)
{
    ahead->kind = kind;
    ahead->cursor = copy_zip(ahead);
}

struct content read_ahead_take(struct read_ahead *ahead, uint64_t number)
{
    if (ahead->kind)
        start_jobs(ahead);
    struct unpack_job *job = &ahead->jobs[ahead->taken % COUNT_OF(ahead->jobs)];
    if (ahead->taken == ahead->started || job->number > number)
        return NO_CONTENT;
    pthread_join(job->thread, NULL);
    ahead->taken++;
    return job->content;
}

void read_ahead_free(struct read_ahead *ahead)
{
    ahead->kind = PACKAGE_NONE; /* so that no more jobs start */
    while (ahead->taken < ahead->started)
        content_close((struct content[]){read_ahead_take(ahead, UINT64_MAX)});
    zip_free(&ahead->cursor);
    free(ahead->can_skip);
}
