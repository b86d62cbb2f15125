/*
 * A minimal dlopen tracer, which scripts/bench preloads as a lower bound for the shim's cost. For
 * each load it makes 13 system calls: it reads the file's headers, finds its real path, compares it
 * with the file that was mapped, and appends three records to $JNIGUARD_TRACE. It ignores policies,
 * class loaders and dependencies, and does not validate its input.
 */
#include <dlfcn.h>
#include <fcntl.h>
#include <link.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    READ_SIZE = 2048,
    RECORD_SIZE = 400,
};

struct file {
    struct stat status;
    char path[512];
    size_t first_segment_size;
};

static bool examine(const char *name, struct file *file)
{
    static const size_t page = 4096;
    ElfW(Ehdr) header[READ_SIZE / sizeof(ElfW(Ehdr))];
    char dynamic[READ_SIZE], link[32];
    int fd = open(name, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return false;
    bool known = fstat(fd, &file->status) == 0 && pread(fd, header, sizeof header, 0) > 0;
    for (size_t i = known ? header->e_phnum : 0; i-- > 0;) {
        const ElfW(Phdr) *segment = (const ElfW(Phdr) *)(header + 1) + i;
        if (segment->p_type == PT_LOAD)
            file->first_segment_size = (segment->p_filesz + page - 1) & -page;
        else if (segment->p_type == PT_DYNAMIC)
            known = pread(fd, dynamic, sizeof dynamic, (off_t)segment->p_offset) > 0;
    }
    snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
    known = known && readlink(link, file->path, sizeof file->path - 1) > 0;
    close(fd);
    return known;
}

static bool is_mapped(const struct file *file, const struct link_map *map)
{
    struct stat status;
    char link[64], path[sizeof file->path] = "";
    snprintf(link, sizeof link, "/proc/self/map_files/%zx-%zx", (size_t)map->l_addr,
             map->l_addr + file->first_segment_size);
    return stat(file->path, &status) == 0 && status.st_ino == file->status.st_ino &&
           readlink(link, path, sizeof path - 1) > 0 && strcmp(path, file->path) == 0;
}

static void record(int fd, const char *event, const char *path)
{
    char line[RECORD_SIZE];
    memset(line, ' ', sizeof line);
    snprintf(line, sizeof line, "%s %.300s", event, path);
    line[sizeof line - 1] = '\n';
    (void)!write(fd, line, sizeof line);
}

void *dlopen(const char *name, int flags)
{
    static void *(*next)(const char *, int);
    if (!next)
        next = dlsym(RTLD_NEXT, "dlopen");
    const char *trace = getenv("JNIGUARD_TRACE");
    struct file file = {0};
    if (!trace || !name || name[0] != '/' || !examine(name, &file))
        return next(name, flags);
    int fd = open(trace, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0640);
    record(fd, "begin", file.path);
    void *handle = next(name, flags);
    record(fd, handle && is_mapped(&file, handle) ? "loaded" : "failed", file.path);
    record(fd, "onload", file.path);
    close(fd);
    return handle;
}
