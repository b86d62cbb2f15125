/*
 * A static pool that serves the shim's allocations until the shim's constructor has run. bionic
 * calls dlopen before it turns on pointer tagging and malloc debugging, and a block that malloc
 * returned before that point aborts the process when it is freed. With memory tagging, so does one
 * that is freed at once. The shim must therefore avoid every libc function that allocates.
 *
 * The link option --wrap redirects the shim's calls of malloc and its relatives to this file.
 */
#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/cleanup.h"
#include "lib/resolver/candidate.h"
#include "policy/real_path.h"
#include "shim/process/lock.h"

#define WRAP(name)                                                                                 \
    __typeof__(name) real_##name __asm__("__real_" #name), early_##name __asm__("__wrap_" #name)

WRAP(malloc);
WRAP(calloc);
WRAP(realloc);
WRAP(free);
WRAP(strdup);
WRAP(strndup);
WRAP(opendir);
WRAP(getcwd);
WRAP(realpath);

enum {
    SMALLEST_ORDER = 5,
    POOL_ORDER = 22, /* Unused pages of the pool take no memory. */
};

/* The header of an allocation. A block with its header takes 2 to the power of `order` bytes. */
struct block {
    _Alignas(16) unsigned order;
    struct block *next_free;
};

static atomic_bool malloc_is_ready;
static _Alignas(16) char pool[1 << POOL_ORDER];
static size_t pool_used;
static struct block *free_blocks[POOL_ORDER + 1];

/* The shim depends on libc, so libc's constructor has finished setting up malloc by now. */
__attribute__((constructor)) static void switch_to_malloc(void)
{
    malloc_is_ready = true;
}

static size_t capacity_of(unsigned order)
{
    return ((size_t)1 << order) - sizeof(struct block);
}

static struct block *block_of(void *memory)
{
    return (uintptr_t)memory - (uintptr_t)pool < sizeof pool ? (struct block *)memory - 1 : NULL;
}

/* Falls back to malloc if the pool is full, which takes far more loads than libc makes at start. */
void *early_malloc(size_t size)
{
    if (malloc_is_ready || size > capacity_of(POOL_ORDER))
        return real_malloc(size);
    unsigned order = SMALLEST_ORDER;
    while (capacity_of(order) < size)
        order++;
    lock_take();
    struct block *block = free_blocks[order];
    if (block) {
        free_blocks[order] = block->next_free;
    } else if (sizeof pool - pool_used >= (size_t)1 << order) {
        block = (struct block *)(pool + pool_used);
        block->order = order;
        pool_used += (size_t)1 << order;
    }
    lock_release();
    return block ? block + 1 : real_malloc(size);
}

void early_free(void *memory)
{
    struct block *block = block_of(memory);
    if (!block) {
        real_free(memory);
        return;
    }
    HOLD_LOCK;
    block->next_free = free_blocks[block->order];
    free_blocks[block->order] = block;
}

void *early_calloc(size_t count, size_t size)
{
    size_t total;
    if (malloc_is_ready || __builtin_mul_overflow(count, size, &total))
        return real_calloc(count, size);
    void *memory = early_malloc(total);
    return memory ? memset(memory, 0, total) : NULL;
}

void *early_realloc(void *memory, size_t size)
{
    const struct block *block = block_of(memory);
    if (!block)
        return memory ? real_realloc(memory, size) : early_malloc(size);
    if (size <= capacity_of(block->order))
        return memory;
    void *larger = early_malloc(size);
    if (larger) {
        memcpy(larger, memory, capacity_of(block->order));
        early_free(memory);
    }
    return larger;
}

char *early_strndup(const char *string, size_t limit)
{
    size_t length = strnlen(string, limit);
    char *copy = early_malloc(length + 1);
    if (!copy)
        return NULL;
    copy[length] = '\0';
    return memcpy(copy, string, length);
}

char *early_strdup(const char *string)
{
    return early_strndup(string, strlen(string));
}

/* opendir allocates inside libc, so a load that fails this early gets no search for near misses. */
DIR *early_opendir(const char *path)
{
    if (malloc_is_ready)
        return real_opendir(path);
    errno = ENOMEM;
    return NULL;
}

char *early_getcwd(char *buffer, size_t size)
{
    if (buffer)
        return real_getcwd(buffer, size);
    AUTO_FREE char *room = early_malloc(PATH_MAX);
    return room && real_getcwd(room, PATH_MAX) ? early_strdup(room) : NULL;
}

/*
 * The shim always passes NULL for `resolved`. bionic's own realpath is not used at all, because
 * before Android 11 it takes 12 KiB of stack, and a thread may have only 16 KiB.
 */
char *early_realpath(const char *path, char *resolved)
{
    (void)resolved;
    if (stat(path, &(struct stat){0}) != 0)
        return NULL;
    AUTO_FREE char *absolute = candidate_absolute_path(path);
    AUTO_TEXT struct text real = {0}, existing = {0};
    int error = absolute ? real_path_resolve(absolute, &real, &existing) : errno;
    if (!error)
        return early_strdup(real.length > 0 ? real.data : "/");
    errno = error;
    return NULL;
}
