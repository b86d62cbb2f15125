/*
 * bionic has no ELF TLS before Android 10. Each thread borrows a place from pages that are never
 * given back, and finds it through a key or, if the process has none left, by searching for it.
 */
#include "shim/process/thread.h"

#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <time.h>

enum {
    PLACES_IN_GROUP = 32,
    NAP_NS = 1000000,
};

struct place {
    atomic_uintptr_t owner; /* 0 while it is free */
    struct thread thread;
};

struct group {
    struct group *_Atomic next;
    struct place places[PLACES_IN_GROUP];
};

static struct group first_group;

/* The key plus one; 0 before the first use, and -1 if there was no key to be had. */
static atomic_long key_plus_one;

static void clean_up(void *value)
{
    struct place *place = value;
    pthread_key_t key = (pthread_key_t)(key_plus_one - 1);
    pthread_setspecific(key, place);
    thread_finish_deferred(NULL);
    if (place->thread.at_exit)
        place->thread.at_exit();
    pthread_setspecific(key, NULL);
    place->thread = (struct thread){0};
    place->owner = 0;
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

/* Gives this thread the first place that `owner` has. */
static struct place *take_place(uintptr_t owner)
{
    for (struct group *group = &first_group; group; group = group->next)
        for (struct place *place = group->places; place < group->places + PLACES_IN_GROUP; place++)
            if (place->owner == owner &&
                atomic_compare_exchange_strong(&place->owner, &(uintptr_t){owner},
                                               (uintptr_t)pthread_self()))
                return place;
    return NULL;
}

/* Not malloc, which may be what called the hook. Without memory, wait for it or for a place. */
static void add_group(void)
{
    struct group *group =
        mmap(NULL, sizeof *group, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (group == MAP_FAILED) {
        nanosleep(&(struct timespec){.tv_nsec = NAP_NS}, NULL);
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
    struct place *place =
        has_key ? pthread_getspecific(key) : take_place((uintptr_t)pthread_self());
    if (place)
        return &place->thread;
    int saved = errno;
    while (!(place = take_place(0)))
        add_group();
    if (has_key)
        pthread_setspecific(key, place);
    errno = saved;
    return &place->thread;
}

/* Every thread that has a place is cleaned up after. */
void thread_clean_up_at_exit(void)
{
}

/* bionic cannot cancel a thread. */
struct host_state thread_enter(void)
{
    return (struct host_state){.error_number = errno};
}

void thread_leave(struct host_state host)
{
    errno = host.error_number;
}
