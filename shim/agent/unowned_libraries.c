#include "shim/agent/unowned_libraries.h"

#include "lib/base/cleanup.h"
#include "shim/linker/mapped.h"
#include "shim/load/late.h"
#include "shim/process/lock.h"
#include "shim/vm/vm.h"

struct candidate_object {
    const void *dynamic;
    void *handle;
    struct registry_facts facts;
};

/* Lists each object that was opened by name after the VM, and not as a JNI library. */
static struct text list_objects(bool all_plain)
{
    struct text list = {0};
    bool is_past_vm = false;
    mapped_refresh();
    HOLD_LOCK;
    for (const struct mapped_object *object = mapped_program(); object; object = object->next) {
        struct candidate_object item = {
            object->dynamic, object->handle, {{object->id}, object->stamp}};
        struct registry_entry *owned = registry_find(&item.facts.key, NULL);
        bool is_opened = is_past_vm && !object->foreign && mapped_root_of(object) == object &&
                         object->dynamic != image_of_shim().dynamic;
        if (!owned && (object->handle || (is_opened && (all_plain || !object->verified))))
            text_add_bytes(&list, (const char *)&item, sizeof item);
        registry_release(owned);
        is_past_vm |= vm_is_main_library(object->name);
    }
    return list;
}

void unowned_libraries_each(bool all_plain, unowned_visitor *visit, void *context)
{
    AUTO_TEXT struct text list = list_objects(all_plain);
    struct judge_query query = vm_describe_process(NULL);
    for (size_t at = 0; at < list.length; at += sizeof(struct candidate_object)) {
        struct candidate_object *item = (void *)(list.data + at);
        struct handle_info *info = handle_info_of(item->handle);
        struct closure closure =
            info && info->api ? (struct closure){0} : late_describe(item->dynamic);
        if (info && info->api) {
            item->facts = (struct registry_facts){
                item->facts.key,  item->facts.stamp, info->path,    NULL,
                info->class_name, info->loader,      info->load_id, info->loaded_at};
            visit(context, &item->facts, info->api, item->dynamic);
        } else if (closure.count > 0 && judge_needs_rule(&query, &closure, 0) &&
                   !late_is_module_of_libc(closure.files)) {
            item->facts.path = closure.files->path;
            visit(context, &item->facts, NULL, item->dynamic);
        }
        closure_free(&closure);
        handle_info_release(info);
    }
}
