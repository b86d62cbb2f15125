/* `check` of an application as it is shipped, for machines other than this one. Start from {0}. */
#pragma once

#include "cli/check/loads.h"
#include "cli/jar/families.h"

struct artefact {
    bool wants_json;
    struct target *targets;
    size_t target_count;
    struct text methods_json, targets_json; /* the elements of those lists */

    struct findings *findings;
    struct application application;
    struct functions functions;
};

/* `names` is for EACH_STRING, and must last. Exits if one is no target. */
void artefact_set_targets(struct artefact *artefact, const char *names);

void artefact_check(struct artefact *artefact, struct loads *loads, char *const *paths);
void artefact_free(struct artefact *artefact);

/* Its steps. Each prints its part, and adds its findings. */
void methods_check(struct artefact *artefact);
void versions_check(struct artefact *artefact);
void targets_check(struct artefact *artefact);

/* Whether this build's faults count: some target could take it, or none is given. */
bool targets_concern(const struct artefact *artefact, const struct build *build);
