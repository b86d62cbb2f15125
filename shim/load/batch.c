#include "shim/load/batch.h"

#include <stdlib.h>
#include <string.h>

#include "lib/base/path.h"
#include "lib/base/words.h"
#include "shim/linker/view.h"

static bool batch_has(const struct batch *batch, const struct mapped_object *object)
{
    for (size_t i = 0; i < batch->count; i++)
        if (batch->members[i].object == object)
            return true;
    return false;
}

static struct mapped_object *provider_of(const struct open_call *call, const char *need,
                                         struct mapped_object *needer)
{
    struct mapped_object *object = view_by_name(call, need);
    /* A name with $ORIGIN in it is known to the linker only after expansion. */
    for (struct mapped_object *later = needer->next; !object && later; later = later->next)
        if (strcmp(path_name(later->name), path_name(need)) == 0)
            object = later;
    return object;
}

/* Another thread's load may have brought it meanwhile, and judged it by its own requester. */
static bool is_new(const struct mapped_object *object, uint64_t before)
{
    return object->sequence > before && !object->verified;
}

bool batch_gather(struct batch *batch, const struct open_call *call, struct mapped_object *root,
                  uint64_t before)
{
    batch->is_new = is_new(root, before);
    batch->members = calloc((size_t)(mapped_newest() - before) + 1, sizeof *batch->members);
    if (!batch->members)
        return false;
    batch->members[batch->count++] = (struct batch_member){root, -1};
    for (size_t i = 0; batch->is_new && i < batch->count; i++) {
        struct mapped_object *needer = batch->members[i].object;
        view_place(call, needer);
        EACH_STRING (need, needer->needs) {
            struct mapped_object *object = provider_of(call, need, needer);
            if (object && is_new(object, before) && !batch_has(batch, object))
                batch->members[batch->count++] = (struct batch_member){object, (int)i};
        }
    }
    return true;
}

static bool needs_refused(const struct open_call *call, struct mapped_object *needer)
{
    EACH_STRING (need, needer->needs) {
        const struct mapped_object *object = provider_of(call, need, needer);
        if (object && object->refused)
            return true;
    }
    return false;
}

void batch_conclude(const struct batch *batch, const struct open_call *call, bool mark_refused)
{
    for (size_t i = 0; i < batch->count; i++)
        mapped_conclude(batch->members[i].object);
    for (bool spread = mark_refused; spread;) {
        spread = false;
        for (const struct batch_member *member = batch->members;
             member < batch->members + batch->count; member++)
            if (!member->object->refused &&
                (member->refused || needs_refused(call, member->object)))
                spread = member->object->refused = true;
    }
}
