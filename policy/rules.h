/* The in-memory form of a policy's rules, which rules.c builds and match.c searches. */
#pragma once

#include "lib/base/hash_table.h"
#include "policy/json.h"

/* What a rule requires of a file besides its location. A condition that the rule lacks is NULL. */
struct rule {
    size_t number; /* the rule's index in "allow" or "deny" */
    const char *label;
    const char *name_glob;
    const char *class_glob;
    const char *loader_glob;
    const char *digests; /* a NUL-separated list */
};

enum location_kind {
    LOCATION_DIRECTORY, /* `suffix` is a NUL-separated list with a glob for each component */
    LOCATION_FILE,      /* `suffix` is the rest of the file's path */
    LOCATION_VERSIONS,  /* as LOCATION_FILE, but ".1.2" or the like may follow */
};

/*
 * A set of paths that a rule covers. "/srv/app-*" has the prefix "/srv" and the suffix "/app-*".
 * A "file" rule has several locations if it names a symbolic link.
 */
struct location {
    const struct rule *rule;
    enum location_kind kind;
    const char *prefix; /* a real path, or "" for the root */
    const char *suffix;
    const char *unresolved; /* `prefix` before its links were followed, or NULL not to recheck it */
    const struct location *next;
    struct table_node link;
};

/*
 * The key of a location in `index` is its path up to the first wildcard. If that key is taken, the
 * rule's "name" up to its first wildcard is appended. So a search need only look up each prefix of
 * a file's path, and after a hit also each prefix of the file's name.
 */
struct rule_list {
    struct table index;
    const struct location *to_recheck; /* the locations that have an `unresolved` path */
    bool matches_everything;
};

struct policy {
    struct policy_settings settings;
    struct arena arena;
    struct rule_list allow;
    struct rule_list deny;
};

/* Extends the hash of an index key by one byte. The empty key has the hash 0. */
static inline uint64_t rules_hash_byte(uint64_t hash, char byte)
{
    return table_hash_number(hash + (uint8_t)byte);
}

/* Reads the value of "allow" or "deny", which may be NULL, into `policy`. */
bool rules_read(struct policy *policy, struct policy_source *source, const cJSON *list, bool deny);
