/* Works out the rules that allow the libraries which a trace shows being loaded. */
#pragma once

#include "cli/learn/policy_writer.h"
#include "cli/trace/record.h"

enum rule_breadth {
    BREADTH_UPGRADES,    /* also allow the same libraries after an upgrade, or in another order */
    BREADTH_EXACT,       /* --exact */
    BREADTH_DIRECTORIES, /* --dirs */
};

struct rule_builder {
    void (*warn)(const char *format, ...) PRINTF_LIKE(1, 2);
    enum rule_breadth breadth;
    bool allows_denied;           /* --denied */
    const struct old_policy *old; /* --policy, or NULL */
    bool has_jvm, has_conflicts;
    char *public; /* why the default for "other_writers" would refuse a traced load, or NULL */
    struct dict marks, files;
    const struct traced_file *current; /* the file whose rules are being made */
    struct dict rules;                 /* the rules for policy_writer.h */
};

/* Prepares a builder whose first four members are set, and whose other members are zero. */
void rule_builder_init(struct rule_builder *builder);

/* Notes the files of a `load` record, and ignores other records. `context` is the builder. */
void rule_builder_receive(void *context, struct record *record);

/*
 * Appends the policy to `out`, and warns about rules that the user should review. The result does
 * not depend on the order of the records. Returns false if the policy is too large. Call it once.
 */
bool rule_builder_write(struct rule_builder *builder, struct text *out);

void rule_builder_free(struct rule_builder *builder);
