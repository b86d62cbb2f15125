/*
 * Per-thread state on bionic, which has no ELF thread-local storage before Android 10. Each thread
 * takes a slot from pages that are never unmapped. The thread finds its slot through a pthread key
 * or, if the process has run out of keys, by searching the slots.
 */
#include "shim/process/thread.h"

#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <time.h>

enum {
    SLOTS_IN_GROUP = 32,
    SLEEP_NS = 1000000,
};

struct slot {
    atomic_uintptr_t owner; /* the pthread_t of the owning thread, or 0 for a free slot */
    struct thread thread;
};

struct group {
    struct group *_Atomic next;
    struct slot slots[SLOTS_IN_GROUP];
};

static struct group first_group;

/* The pthread key plus one. The value is 0 before first use, and -1 if no key was available. */
static atomic_long key_plus_one;

static void clean_up(void *value)
{
    struct slot *slot = value;
    pthread_key_t key = (pthread_key_t)(key_plus_one - 1);
    pthread_setspecific(key, slot); /* libc has cleared the key, which thread_self needs. */
    thread_finish_deferred(NULL);
    if (slot->thread.at_exit)
        slot->thread.at_exit();
    pthread_setspecific(key, NULL);
    slot->thread = (struct thread){0};
    slot->owner = 0;
}

static bool find_key(pthread_key_t *key)
{
    if (key_plus_one == 0) {
        bool made = pthread_key_create(key, clean_up) == 0;
        long ours = made ? (long)*key + 1 : -1;
        if (!atomic_compare_exchange_strong(&key_plus_one, &(long){0}, ours) && made)
            pthread_key_delete(*key);
    }
    *key = (pthread_key_t)(key_plus_one - 1);
    return key_plus_one != -1;
}

/* Returns the first slot held by `owner` (0 for a free slot), assigned to the calling thread. */
static struct slot *take_slot(uintptr_t owner)
{
    for (struct group *group = &first_group; group; group = group->next)
        for (struct slot *slot = group->slots; slot < group->slots + SLOTS_IN_GROUP; slot++)
            if (slot->owner == owner &&
                atomic_compare_exchange_strong(&slot->owner, &(uintptr_t){owner},
                                               (uintptr_t)pthread_self()))
                return slot;
    return NULL;
}

/*
 * Adds free slots with mmap, because the hook may have been called from inside malloc. If mmap
 * fails, sleeps briefly so that the caller can retry.
 */
static void add_group(void)
{
    struct group *group =
        mmap(NULL, sizeof *group, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (group == MAP_FAILED) {
        nanosleep(&(struct timespec){.tv_nsec = SLEEP_NS}, NULL);
        return;
    }
    struct group *second = first_group.next;
    do
        group->next = second;
    while (!atomic_compare_exchange_weak(&first_group.next, &second, group));
}

struct thread *thread_self(void)
{
    pthread_key_t key;
    bool has_key = find_key(&key);
    struct slot *slot = has_key ? pthread_getspecific(key) : take_slot((uintptr_t)pthread_self());
    if (slot)
        return &slot->thread;
    int saved = errno;
    while (!(slot = take_slot(0)))
        add_group();
    if (has_key)
        pthread_setspecific(key, slot);
    errno = saved;
    return &slot->thread;
}

/* Does nothing, because the key's destructor already runs for every thread that has a slot. */
void thread_clean_up_at_exit(void)
{
}

/* Saves only errno, because bionic has no thread cancellation. */
struct host_state thread_enter(void)
{
    return (struct host_state){.error_number = errno};
}

void thread_leave(struct host_state host)
{
    errno = host.error_number;
}
