/* Works out the rules that allow the libraries which a trace shows being loaded. */
#pragma once

#include "cli/trace/record.h"

/* The command sets these first. By default, rules also allow a library's minor upgrades. */
extern struct learn_options {
    bool exact, dirs, denied; /* --exact, --dirs and --denied */
    bool has_archives;        /* some inputs were archives, so the program runs in a JVM */
} learn_options;

/* Notes the files of a `load` record, and ignores other records. */
void rule_builder_receive(struct record *record);

/*
 * Appends the policy to `out`, warns about rules that the user should review, and forgets the
 * files. The order of the records does not matter. Returns false if the policy is too large.
 */
bool rule_builder_write(struct text *out);
