/*
 * Checks libraries that were mapped without passing through a hook, or before the policy applied. A
 * late library is any mapped object that is not a start-up library and that no load has checked.
 * Its code has already run, so the policy's verdict is only recorded, with "late": true.
 *
 * Call with no lock held. Once the policy has been read, these functions preserve dlerror.
 */
#pragma once

#include "lib/resolver/closure.h"

/* Keeps the files of a load in progress from counting as late, as far as memory allows. */
void late_exempt(uint64_t load_id, const struct closure *closure);

/* Ends the exemption of one load, or with 0 those of all loads. */
void late_end_exemption(uint64_t load_id);

/*
 * Returns the closure of a mapped object and the dependencies that it brought in, which is empty on
 * failure. With NULL, takes the first late object and marks those files as judged.
 */
struct closure late_describe(const void *dynamic);

/* Returns whether the C library loads the file for itself, or the shim does to read a policy. */
bool late_is_module_of_libc(const struct closure_file *file);

/* Judges and records every late library that mapped_refresh has seen. */
void late_judge(void);

/* Looks for new late libraries, and judges them. Does nothing before the process's first load. */
void late_check(void);

/* Notes a use of dlmopen. From then on late_check_namespaces, called by dlsym, runs late_check. */
void late_watch_namespaces(void);
void late_check_namespaces(void);

/* Treats the libraries loaded between the VM and the shim as late. Call under -agentpath. */
void late_include_after_vm(void);

/* Pauses or resumes the checks, for detach and attach. What is mapped meanwhile is ignored. */
void late_pause(bool paused);
