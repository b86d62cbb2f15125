#include "shim/vm/common/process_snapshot.h"

#include "lib/base/android.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"
#include "shim/linker/ldso_command.h"
#include "shim/linker/linker.h"
#include "shim/linker/mapped.h"
#include "shim/process/lock.h"
#include "shim/registry/registry.h"
#include "shim/vm/common/java.h"

static const char property_names[][20] = {"java.library.path", "java.io.tmpdir",
                                          "jna.library.path"};
static char *properties[COUNT_OF(property_names)];

void process_snapshot_read_properties(JNIEnv *env)
{
    if (!java_frame_begin(env))
        return;
    jobject all = java_properties(env);
    for (size_t i = 0; all && i < COUNT_OF(property_names); i++) {
        char *value = java_property(env, all, property_names[i]);
        HOLD_LOCK;
        free(properties[i]);
        properties[i] = value;
    }
    java_frame_end(env);
}

static const char *copy(struct process_snapshot *snapshot, const char *string)
{
    return string ? arena_copy(&snapshot->strings, string) : NULL;
}

static const char *path_of(const struct mapped_object *object)
{
    return object->path ? object->path : object->absolute_name;
}

static void add_object(struct process_snapshot *snapshot, const struct mapped_object *object)
{
    const struct mapped_object *root = mapped_root_of(object);
    const char *vm_directory = snapshot->process_info.vm_directory;
    struct registry_entry *entry =
        registry_find(&(struct registry_key){object->id, object->namespace_id}, NULL);
    struct registry_entry *root_entry =
        registry_find(&(struct registry_key){root->id, root->namespace_id}, NULL);
    AUTO_FREE char *requester = root_entry ? loader_describe_requester(root_entry->facts.class_name,
                                                                       root_entry->facts.owner)
                                           : NULL;
    struct loaded_file file = {
        .path = copy(snapshot, path_of(object)),
        .soname = copy(snapshot, object->soname),
        .dependency_of = root != object ? copy(snapshot, path_of(root)) : NULL,
        .requester = copy(snapshot, requester),
        .owner = entry ? copy(snapshot, entry->facts.owner->label) : NULL,
        .registered = entry ? copy(snapshot, entry->registered) : NULL,
        .is_builtin = root == mapped_program() || root->dynamic == image_of_shim().dynamic ||
                      (linker_is_android && android_is_platform_path(path_of(root))) ||
                      (vm_directory && path_is_under(path_of(root), vm_directory) &&
                       !(root_entry && root_entry->facts.owner != loader_boot() &&
                         !root_entry->facts.is_vm_or_system)),
        .key = object->dynamic,
    };
    if (file.path && strchr(file.path, '/'))
        text_add_bytes(&snapshot->loaded, (const char *)&file, sizeof file);
    registry_release(entry);
    registry_release(root_entry);
}

struct export_walk {
    const void *dynamic;
    elf_symbol_visitor *visit;
    void *context;
};

static void walk_if_wanted(void *context, const struct image *image)
{
    const struct export_walk *walk = context;
    if (image->dynamic == walk->dynamic)
        image_each_export(image, walk->visit, walk->context);
}

static void walk_exports(const struct loaded_file *file, elf_symbol_visitor *visit, void *context)
{
    image_each(walk_if_wanted, &(struct export_walk){file->key, visit, context});
}

const struct process_info *process_snapshot_take(struct process_snapshot *snapshot,
                                                 const char *vm_directory)
{
    const char *library_path = ldso_command_library_path();
    HOLD_LOCK;
    snapshot->process_info = (struct process_info){
        .vm_directory = vm_directory,
        .library_path = library_path,
        .java_library_path = copy(snapshot, properties[0]),
        .temporary_directory = copy(snapshot, properties[1]),
        .jna_library_path = copy(snapshot, properties[2]),
        .walk_exports = walk_exports,
    };
    for (const struct mapped_object *object = mapped_program(); object; object = object->next)
        if (!object->foreign)
            add_object(snapshot, object);
    snapshot->process_info.loaded = (const void *)snapshot->loaded.data;
    snapshot->process_info.loaded_count = snapshot->loaded.length / sizeof(struct loaded_file);
    return &snapshot->process_info;
}

void process_snapshot_free(struct process_snapshot *snapshot)
{
    arena_free(&snapshot->strings);
    text_free(&snapshot->loaded);
}
