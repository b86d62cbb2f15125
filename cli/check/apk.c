#include "cli/check/apk.h"

#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "lib/base/android.h"
#include "lib/base/glob.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"
#include "lib/diagnosis/diagnosis.h"
#include "lib/resolver/candidate.h"

enum {
    MAX_UNPACKED_SIZE = 1 << 30,
    MAX_CLOSURE_FILES = 4096,
};

bool apk_is_apk_path(const char *path)
{
    AUTO_FREE char *archive = memory_require(candidate_archive_path(path));
    return ends_with(access(path, F_OK) == 0 ? path : archive, ".apk");
}

static int compare_names(const void *one, const void *other)
{
    return strcmp(((const struct apk_library *)one)->name,
                  ((const struct apk_library *)other)->name);
}

/* Opens an entry's content for the caller to close. Fails if the entry is damaged or too large. */
static bool open_entry(const struct apk *apk, const char *name, const struct zip_entry *entry,
                       struct content *content)
{
    return (entry->method == ZIP_STORED || entry->size <= MAX_UNPACKED_SIZE) &&
           !unpack_entry(&apk->file, name, entry, true, content);
}

/* A compiled manifest is a series of chunks. Each starts with its kind, header size and size. */
enum {
    CHUNK_HEADER = 8,
    CHUNK_IDS = 0x180, /* maps the string index of an attribute's name to its resource id */
    CHUNK_ELEMENT = 0x102,
    ATTRIBUTE_SIZE = 20,
    EXTRACT_NATIVE_LIBS = 0x010104ea,
    TYPE_BOOLEAN = 0x12,
};

/* Returns the little-endian number at `at`, or 0 past the end of the manifest. */
static uint32_t number_at(struct reader *manifest, uint64_t at, size_t size)
{
    const unsigned char *bytes = reader_bytes(manifest, at, size);
    return bytes ? (uint32_t)reader_number(bytes, size) : 0;
}

/* Looks among one element's attributes for the boolean whose name has the string index `name`. */
static enum extraction search_element(struct reader *manifest, uint64_t body, uint64_t end,
                                      uint64_t name)
{
    uint64_t at = body + number_at(manifest, body + 8, 2);
    uint32_t step = number_at(manifest, body + 10, 2);
    for (uint32_t left = number_at(manifest, body + 12, 2);
         left > 0 && step >= ATTRIBUTE_SIZE && at + step <= end; left--, at += step)
        if (number_at(manifest, at + 4, 4) == name &&
            number_at(manifest, at + 15, 1) == TYPE_BOOLEAN)
            return number_at(manifest, at + 16, 4) ? EXTRACTION_ON : EXTRACTION_OFF;
    return EXTRACTION_UNKNOWN;
}

static enum extraction search_manifest(struct reader *manifest)
{
    enum extraction found = EXTRACTION_UNKNOWN;
    uint64_t name = UINT64_MAX;
    for (uint64_t at = CHUNK_HEADER, end; found == EXTRACTION_UNKNOWN; at = end) {
        uint32_t kind = number_at(manifest, at, 2);
        uint64_t body = at + number_at(manifest, at + 2, 2);
        end = at + number_at(manifest, at + 4, 4);
        if (end < at + CHUNK_HEADER || end > manifest->size)
            break;
        for (uint64_t id = body; kind == CHUNK_IDS && id < end; id += 4)
            if (number_at(manifest, id, 4) == EXTRACT_NATIVE_LIBS)
                name = (id - body) / 4;
        if (kind == CHUNK_ELEMENT)
            found = search_element(manifest, body, end, name);
    }
    return found;
}

static void read_manifest(struct apk *apk, struct zip *zip)
{
    static const char name[] = "AndroidManifest.xml";
    struct zip_entry entry;
    AUTO_CONTENT struct content content = NO_CONTENT;
    if (!zip_find(zip, name, &entry) || !open_entry(apk, name, &entry, &content))
        return;
    AUTO_READER struct reader manifest = reader_of(content.fd, content.start, content.size);
    apk->extraction = search_manifest(&manifest);
}

static bool read_directory(struct apk *apk)
{
    AUTO_ZIP struct zip zip;
    zip_open(&zip, apk->file.fd, apk->file.size);
    for (struct zip_entry entry; zip_next(&zip, &entry);) {
        const char *name = text_string(&zip.name);
        bool is_library =
            glob_match("*.so*", path_name(name)) || (apk->wanted && strcmp(name, apk->wanted) == 0);
        if (is_library && zip_locate(&zip, &entry))
            *MEMORY_APPEND(apk->libraries, apk->count) =
                (struct apk_library){memory_copy(name), entry};
    }
    apk->fault = zip.fault;
    if (apk->count > 0)
        qsort(apk->libraries, apk->count, sizeof *apk->libraries, compare_names);
    for (size_t i = 1; i < apk->count; i++)
        if (compare_names(&apk->libraries[i - 1], &apk->libraries[i]) == 0)
            apk->fault = "two of its libraries have the same name";
    if (!reader_succeeded(&zip.reader))
        return false;
    if (!apk->fault && apk->count > 0)
        read_manifest(apk, &zip);
    return true;
}

bool apk_open(struct apk *apk, const char *path)
{
    const char *separator = strstr(path, "!/");
    AUTO_FREE char *archive = memory_require(candidate_archive_path(path));
    AUTO_FREE char *inner = separator ? memory_require(path_normalize(separator + 1)) : NULL;
    *apk = (struct apk){NO_CONTENT, .wanted = inner && inner[1] ? memory_copy(inner + 1) : NULL};
    struct candidate file;
    if (!candidate_open(archive, &file))
        return false;
    apk->file = (struct content){file.fd, 0, file.size};
    apk->id = file.id;
    apk->path = candidate_real_path(&file, archive);
    return apk->path && read_directory(apk);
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
    content_close(&apk->file);
}

struct apk_library *apk_find(const struct apk *apk, const char *name)
{
    struct apk_library key = {.name = (char *)name};
    return apk->count ? bsearch(&key, apk->libraries, apk->count, sizeof key, compare_names) : NULL;
}

static void read_content(const struct apk *apk, struct apk_library *library)
{
    AUTO_CONTENT struct content content = NO_CONTENT;
    bool is_new = !library->was_read;
    library->was_read = true;
    if (!is_new || !open_entry(apk, library->name, &library->entry, &content))
        return;
    library->elf = elf_read(content.fd, content.start, content.size);
    if (!library->elf || (apk->needs_digests &&
                          !digest_file(content.fd, content.start, content.size, library->digest)))
        console_fail("cannot read %s: %s", library->name, strerror(errno));
}

static struct closure_file *add_file(struct closure *closure, int parent, const char *name)
{
    struct closure_file *file = MEMORY_APPEND(closure->files, closure->count);
    *file = (struct closure_file){
        .state = CLOSURE_MISSING, .parent = parent, .name = memory_copy(name)};
    return file;
}

static void describe_library(struct apk *apk, struct apk_library *library,
                             struct closure_file *file)
{
    read_content(apk, library);
    file->state = library->elf && library->elf->status == ELF_OK ? CLOSURE_NEW : CLOSURE_UNUSABLE;
    file->found_as = memory_copy(library->name);
    file->path = memory_format("%s!/%s", apk->path, library->name);
    file->id = (struct file_id){apk->id.device, apk->id.inode, library->entry.offset};
    memcpy(file->digest, library->digest, sizeof file->digest);
}

/* Resolves a dependency as an app's namespace does: beside the library, then in the NDK's set. */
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
        describe_library(apk, library, file);
    } else if (android_is_public_library(name)) {
        file->state = CLOSURE_MAPPED;
        file->path = memory_copy(name);
    }
}

void apk_resolve(struct apk *apk, struct apk_library *library, struct closure *closure)
{
    *closure = (struct closure){0};
    describe_library(apk, library, add_file(closure, -1, path_name(library->name)));
    for (size_t i = 0; i < closure->count; i++) {
        if (closure->files[i].state != CLOSURE_NEW)
            continue;
        const struct elf_file *elf = apk_find(apk, closure->files[i].found_as)->elf;
        for (size_t need = 0; need < elf->dependency_count && closure->count < MAX_CLOSURE_FILES;
             need++)
            if (elf->dependencies[need].kind == ELF_NEEDED)
                add_dependency(apk, closure, (int)i, elf->dependencies[need].name);
    }
}

void apk_diagnose(const struct apk *apk, const struct apk_library *library,
                  const struct closure *closure, struct findings *findings)
{
    /* Compression and alignment do not matter for a library that the installer extracts. */
    if (apk->extraction != EXTRACTION_ON)
        findings_add(findings, diagnose_packing(&library->entry, library->elf,
                                                apk->extraction == EXTRACTION_OFF));
    AUTO_FREE char *directory = memory_require(path_directory(library->name));
    diagnose_packaged(directory, library->elf, closure, findings_sink(findings));
}
