/*
 * What the kernel need not be asked anew for each record of a HotSpot load: the ids, and the limit
 * on file size. An answer serves for a tenth of a second, and never after a fork. Any thread.
 */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

pid_t calm_pid(void);
pid_t calm_tid(void);

/*
 * Whether a write to a regular file needs no mask against SIGXFSZ. Should another process lower the
 * limit meanwhile, the signal goes to the VM's own handler, which ignores it.
 */
bool calm_lets_files_grow(void);

/*
 * Code that might change that limit or that handler is about to run; and it has proved to lack the
 * means. In between, the limit is read for each write.
 */
void calm_suspend(void);
void calm_resume(void);
