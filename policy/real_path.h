/* Follows the symbolic links in a rule's path, which need not exist yet. It takes no locks. */
#pragma once

#include "lib/base/text_buffer.h"

/*
 * Sets `real` as realpath would, except in three ways. Components from the first missing or
 * unreadable one on are kept as they are. In "x.apk!/lib", a link named x.apk is followed. The root
 * comes out as "". Returns 0 or an errno value; ENOENT means that ".." follows a missing component.
 *
 * A call leaves in `existing` the part of `real` that exists. The next call trusts those
 * components, so that paths with a common parent cost about one system call each. Start it empty.
 */
int real_path_resolve(const char *path, struct text *real, struct text *existing);

/*
 * Sets `*next` to the target of `link` followed by `rest`, for the caller to free. Returns 0 or an
 * errno value, which is EINVAL if `link` exists but is not a link.
 */
int real_path_follow_link(const char *link, const char *rest, char **next);
