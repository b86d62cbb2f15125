#include "cli/jar/screen.h"

#include <pthread.h>
#include <stdatomic.h>
#include <sys/param.h>

#include "cli/common/memory.h"
#include "cli/jar/file_kind.h"
#include "lib/base/utf8.h"
#include "lib/formats/class_file.h"

enum {
    MAX_HELPERS = 7,
    DIRECTORY_PER_HELPER = 1024, /* a smaller archive is read faster than a thread starts */
    SMALLEST_RECORD = 46,        /* in the central directory */
    LARGEST_CLASS = 1 << 20,     /* each thread holds one */
};

struct screen {
    const struct zip *zip;
    const struct content *archive;
    const char *path;
    uint64_t budget;
    bool *can_skip;
    atomic_size_t next; /* the first entry that no thread has taken */
};

/* Tells whether an entry is a plain resource, or a valid class with no native method. */
static bool is_uneventful(const struct screen *screen, const char *name,
                          const struct zip_entry *entry)
{
    struct file_head head = {.length = (size_t)MIN(entry->size, sizeof head.bytes)};
    if (!utf8_is_valid(name))
        return false;
    if (!file_has_suffix(name, ".class"))
        return !unpack_head(screen->archive, screen->path, entry, head.bytes, sizeof head.bytes) &&
               file_kind_of(name, &head) == KIND_OTHER && !file_may_be_launcher(&head) &&
               !file_is_named_as_packed_library(name);
    if (entry->size > LARGEST_CLASS)
        return false;
    AUTO_FREE unsigned char *bytes = memory_require(malloc(entry->size + 1));
    struct class_file class = {0};
    bool is_plain = !unpack_head(screen->archive, screen->path, entry, bytes, entry->size + 1) &&
                    !class_file_read(&class, bytes, entry->size) && !*memory_text(&class.natives);
    class_file_free(&class);
    return is_plain;
}

/* Each thread reads the whole directory, which is cheap, and takes the entries that are free. */
static void *screen_entries(void *context)
{
    struct screen *screen = context;
    AUTO_ZIP struct zip zip = *screen->zip;
    zip.reader = reader_of(screen->archive->fd, screen->archive->start, screen->archive->size);
    struct zip_entry entry;
    uint64_t left = screen->budget;
    for (size_t i = 0; zip_next(&zip, &entry) && entry.size <= left; i++) {
        left -= entry.size;
        if (atomic_compare_exchange_strong(&screen->next, &(size_t){i}, i + 1))
            screen->can_skip[i] =
                zip_locate(&zip, &entry) && is_uneventful(screen, text_string(&zip.name), &entry);
    }
    return NULL;
}

bool *screen_archive(const struct zip *zip, const struct content *archive, const char *path,
                     uint64_t budget)
{
    static long processors;
    processors = processors ? processors : sysconf(_SC_NPROCESSORS_ONLN);
    uint64_t size = zip->end - zip->start;
    struct screen screen = {zip, archive, path, budget, memory_new(size / SMALLEST_RECORD + 1)};
    pthread_t helpers[MAX_HELPERS];
    long count = 0;
    while (count < MAX_HELPERS && count + 1 < processors &&
           (uint64_t)count < size / DIRECTORY_PER_HELPER &&
           pthread_create(&helpers[count], NULL, screen_entries, &screen) == 0)
        count++;
    screen_entries(&screen);
    while (count > 0)
        pthread_join(helpers[--count], NULL);
    return screen.can_skip;
}
