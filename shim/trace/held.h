/*
 * The trace file's descriptor. It is opened for each record, except that the records of one HotSpot
 * load share one, which is checked whenever other code may have run. Each thread has its own.
 */
#pragma once

#include <stdbool.h>

/* A descriptor for appending, or -1 with errno. Give it back at once; that keeps errno. */
int held_open(const char *path);
void held_give_back(int fd, const char *path);

/* These bracket the load. After a nested one, the outer's records go one by one. */
void held_begin(void);
void held_end(void);

/* Says that the next record is the load's last. */
void held_expect_last(void);

/* Whether this thread is in such a load, and more records are to come. */
bool held_goes_on(void);

/* Closes the descriptor if the process has no other to spare, and says whether it did. */
bool held_make_room(void);
