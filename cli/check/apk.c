#include "cli/check/apk.h"

#include <string.h>

#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "cli/jar/unpack.h"
#include "lib/base/android.h"
#include "lib/base/cleanup.h"
#include "lib/base/glob.h"
#include "lib/base/path.h"
#include "lib/formats/elf.h"
#include "lib/resolver/candidate.h"

enum {
    LARGEST_UNPACKED = 1 << 30,
    MOST_FILES = 4096,
};

bool apk_is_meant(const char *path)
{
    return glob_match("*.apk", path) || (strstr(path, "!/") && access(path, F_OK) != 0);
}

static int compare_names(const void *one, const void *other)
{
    return strcmp(((const struct apk_library *)one)->name,
                  ((const struct apk_library *)other)->name);
}

/* Where an entry's content can be read: `*unpacked` is a descriptor for the caller to close. */
static bool open_content(const struct apk *apk, const char *name, const struct zip_entry *entry,
                         int *unpacked, struct reader *content)
{
    *content = reader_of(apk->fd, entry->offset, entry->size);
    if (entry->encrypted || entry->method == ZIP_STORED)
        return !entry->encrypted;
    if (entry->size > LARGEST_UNPACKED || unpack_file(apk->fd, name, entry, unpacked))
        return false;
    *content = reader_of(*unpacked, 0, entry->size);
    return true;
}

static void read_manifest(struct apk *apk)
{
    static const char name[] = "AndroidManifest.xml";
    AUTO_ZIP struct zip zip;
    struct zip_entry entry;
    AUTO_CLOSE int unpacked = -1;
    AUTO_READER struct reader content = {0};
    if (zip_open(&zip, apk->fd, apk->size) && zip_find(&zip, name, &entry) &&
        open_content(apk, name, &entry, &unpacked, &content))
        apk->extraction = manifest_extraction(&content);
}

static bool read_directory(struct apk *apk)
{
    AUTO_ZIP struct zip zip;
    size_t capacity = 0;
    zip_open(&zip, apk->fd, apk->size);
    for (struct zip_entry entry; zip_next(&zip, &entry);) {
        const char *name = text_string(&zip.name);
        bool matters =
            glob_match("*.so*", path_name(name)) || (apk->wanted && strcmp(name, apk->wanted) == 0);
        if (!matters || !zip_locate(&zip, &entry))
            continue;
        if (apk->count == capacity) {
            capacity = 2 * capacity + 8;
            apk->libraries =
                memory_need(realloc(apk->libraries, capacity * sizeof *apk->libraries));
        }
        apk->libraries[apk->count++] =
            (struct apk_library){.name = memory_copy(name), .entry = entry};
    }
    apk->fault = zip.fault;
    if (apk->count > 0)
        qsort(apk->libraries, apk->count, sizeof *apk->libraries, compare_names);
    for (size_t i = 1; i < apk->count; i++)
        if (compare_names(&apk->libraries[i - 1], &apk->libraries[i]) == 0)
            apk->fault = "two of its libraries have one name";
    return reader_succeeded(&zip.reader);
}

bool apk_list(struct apk *apk, const char *path)
{
    const char *separator = strstr(path, "!/");
    AUTO_FREE char *archive = memory_need(candidate_outer_path(path));
    AUTO_FREE char *inner = separator ? memory_need(path_normalize(separator + 1)) : NULL;
    *apk = (struct apk){.fd = -1, .wanted = inner && inner[1] ? memory_copy(inner + 1) : NULL};
    struct candidate file;
    if (!candidate_open(archive, &file))
        return false;
    apk->fd = file.fd;
    apk->id = file.id;
    apk->size = file.size;
    apk->path = candidate_real_path(&file, archive);
    return apk->path && read_directory(apk);
}

bool apk_open(struct apk *apk, const char *path)
{
    if (!apk_list(apk, path))
        return false;
    if (!apk->fault && apk->count > 0)
        read_manifest(apk);
    return true;
}

void apk_close(struct apk *apk)
{
    for (size_t i = 0; i < apk->count; i++) {
        free(apk->libraries[i].name);
        elf_free(apk->libraries[i].elf);
    }
    free(apk->libraries);
    free(apk->wanted);
    free(apk->path);
    cleanup_close(&apk->fd);
}

bool apk_is_wanted(const struct apk *apk, const struct apk_library *library)
{
    if (apk->wanted)
        return path_is_under(library->name, apk->wanted);
    return glob_match("lib/*.so", library->name);
}

struct apk_library *apk_find(const struct apk *apk, const char *name)
{
    struct apk_library key = {.name = (char *)name};
    return apk->count ? bsearch(&key, apk->libraries, apk->count, sizeof key, compare_names) : NULL;
}

static void read_content(const struct apk *apk, struct apk_library *library)
{
    AUTO_CLOSE int unpacked = -1;
    struct reader content;
    bool is_new = !library->was_read;
    library->was_read = true;
    if (!is_new || !open_content(apk, library->name, &library->entry, &unpacked, &content))
        return;
    library->elf = elf_read(content.fd, content.start, content.size);
    if (!library->elf || (apk->needs_digests &&
                          !digest_file(content.fd, content.start, content.size, library->digest)))
        console_fail("cannot read %s: %s", library->name, strerror(errno));
}

static struct closure_file *add_file(struct closure *closure, int parent, const char *name)
{
    closure->files =
        memory_need(realloc(closure->files, (closure->count + 1) * sizeof *closure->files));
    struct closure_file *file = &closure->files[closure->count++];
    *file = (struct closure_file){
        .state = CLOSURE_MISSING, .parent = parent, .name = memory_copy(name)};
    return file;
}

static void take_library(struct apk *apk, struct apk_library *library, struct closure_file *file)
{
    read_content(apk, library);
    file->state = library->elf && library->elf->status == ELF_OK ? CLOSURE_NEW : CLOSURE_UNUSABLE;
    file->found_as = memory_copy(library->name);
    file->path = memory_format("%s!/%s", apk->path, library->name);
    file->id = (struct file_id){apk->id.device, apk->id.inode, library->entry.offset};
    memcpy(file->digest, library->digest, sizeof file->digest);
}

/* An app's namespace searches the library's own directory, and then the public libraries. */
static void add_dependency(struct apk *apk, struct closure *closure, int parent, const char *name)
{
    EACH_FILE (known, closure)
        if (strcmp(known->name, name) == 0)
            return;
    struct closure_file *file = add_file(closure, parent, name);
    const char *first = closure->files[0].found_as;
    AUTO_FREE char *sibling = memory_format("%.*s%s", (int)(path_name(first) - first), first, name);
    struct apk_library *library = apk_find(apk, sibling);
    if (library) {
        take_library(apk, library, file);
    } else if (android_is_public_library(name)) {
        file->state = CLOSURE_MAPPED;
        file->path = memory_copy(name);
    }
}

void apk_resolve(struct apk *apk, struct apk_library *library, struct closure *closure)
{
    *closure = (struct closure){0};
    take_library(apk, library, add_file(closure, -1, path_name(library->name)));
    for (size_t i = 0; i < closure->count; i++) {
        if (closure->files[i].state != CLOSURE_NEW)
            continue;
        const struct elf_file *elf = apk_find(apk, closure->files[i].found_as)->elf;
        for (size_t need = 0; need < elf->dependency_count && closure->count < MOST_FILES; need++)
            if (elf->dependencies[need].kind == ELF_NEEDED)
                add_dependency(apk, closure, (int)i, elf->dependencies[need].name);
    }
}
