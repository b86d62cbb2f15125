/* dlinfo reports where glibc searches for each caller. */
#include "shim/linker/search_path.h"

#include <dlfcn.h>
#include <stdatomic.h>
#include <string.h>

#include "lib/base/cleanup.h"
#include "lib/base/once.h"
#include "lib/base/words.h"
#include "lib/resolver/host_glibc.h"
#include "lib/resolver/search.h"
#include "shim/linker/invocation.h"
#include "shim/linker/mapped.h"
#include "shim/process/lock.h"

/*
 * Each directory with its NUL, then a NUL, for the caller to free; or NULL. A list can only have
 * shrunk between the two questions.
 */
static char *ask_linker(struct link_map *map)
{
    Dl_serinfo size;
    if (dlinfo(map, RTLD_DI_SERINFOSIZE, &size) != 0)
        return NULL;
    /* Older linkers leave an empty element's "." out of the size. */
    AUTO_FREE Dl_serinfo *answer =
        calloc(1, sizeof size + size.dls_size + (size_t)2 * size.dls_cnt);
    if (!answer)
        return NULL;
    answer->dls_size = size.dls_size;
    answer->dls_cnt = size.dls_cnt;
    if (dlinfo(map, RTLD_DI_SERINFO, answer) != 0)
        return NULL;
    struct text list = {0};
    const Dl_serpath *entries = answer->dls_serpath;
    for (size_t i = 0; i < size.dls_cnt && entries[i].dls_name; i++)
        text_add_bytes(&list, entries[i].dls_name, strlen(entries[i].dls_name) + 1);
    text_add_bytes(&list, "", 1);
    return text_take(&list);
}

struct question {
    const void *dynamic;
    struct text *list;
    bool answered;
};

/*
 * dlinfo takes no lock, and a search may free the very list that it reads. So each object's is
 * asked for once, by one thread, before any search of ours can have gone through it.
 */
static void answer_locked(void *context)
{
    struct question *question = context;
    struct link_map *map = _r_debug.r_map;
    startup_paths_survey();
    HOLD_LOCK;
    struct mapped_object *object = mapped_by_dynamic(question->dynamic);
    if (object && !object->search_path) {
        while (map && map->l_ld != question->dynamic)
            map = map->l_next;
        object->search_path = map ? ask_linker(map) : NULL;
    }
    question->answered = object && object->search_path;
    EACH_STRING (directory, question->answered ? object->search_path : NULL)
        text_add_bytes(question->list, directory, strlen(directory) + 1);
    text_add_bytes(question->list, "", 1);
}

static bool add_list_of(const void *dynamic, struct text *list)
{
    struct question question = {dynamic, list};
    image_with_list_locked(answer_locked, &question);
    return question.answered && !list->failed;
}

/* Copied from the index, since other threads change that. */
struct searcher {
    const void *dynamic;
    bool has_path;
    bool no_default_dirs;
    size_t rpath_count;
};

/* How many elements the linker is likely to keep: it drops those that repeat. */
static size_t count_elements(const char *list, const char *separators)
{
    size_t count = 0;
    for (const char *at = list && *list ? list : NULL; at;) {
        size_t length = strcspn(at, separators);
        const char *earlier = list;
        while (strcspn(earlier, separators) != length || strncmp(earlier, at, length) != 0)
            earlier += strcspn(earlier, separators) + 1;
        count += earlier == at;
        at = at[length] ? at + length + 1 : NULL;
    }
    return count;
}

/* The linker takes code outside every object, a JIT's for one, to be the program's. */
static struct searcher searcher_at(const void *dynamic)
{
    HOLD_LOCK;
    const struct mapped_object *object = dynamic ? mapped_by_dynamic(dynamic) : mapped_program();
    if (!object)
        return (struct searcher){0};
    return (struct searcher){object->dynamic, object->rpath || object->runpath,
                             object->no_default_dirs,
                             object->runpath ? 0 : count_elements(object->rpath, ":")};
}

/* An object that searches the program's RPATH, the library path, and nothing else of its own. */
static struct searcher plain_searcher(void)
{
    HOLD_LOCK;
    const struct mapped_object *object = mapped_program();
    while (object && (object->runpath || (object->rpath && object != mapped_program())))
        object = object->next;
    return searcher_at(object ? object->dynamic : NULL);
}

static bool has_list(const void *dynamic, const struct text *wanted)
{
    AUTO_TEXT struct text list = {0};
    return add_list_of(dynamic, &list) && list.length == wanted->length &&
           memcmp(list.data, wanted->data, list.length) == 0;
}

/* Whether the linker would search just the same for the shim. False if that cannot be told. */
static bool is_ours(const void *caller)
{
    struct searcher shim = searcher_at(image_own().dynamic);
    struct searcher requester = searcher_at(caller);
    AUTO_TEXT struct text list = {0};
    /* The program's RPATH is listed twice for what the program brought in, and else once. */
    return !shim.has_path && requester.no_default_dirs == shim.no_default_dirs &&
           add_list_of(requester.dynamic, &list) &&
           (has_list(shim.dynamic, &list) || has_list(plain_searcher().dynamic, &list));
}

/* Even a search that finds nothing counts: the linker remembers which directories were absent. */
bool search_path_needs_caller(const struct open_call *call, const void *caller)
{
    return call->caller_out_of_sight || strstr(call->name, "$ORIGIN") ||
           strstr(call->name, "${ORIGIN}") || (!strchr(call->name, '/') && !is_ours(caller));
}

/* Ends the list where the cache comes. False if the default directories are not what we took. */
static bool cut_defaults(struct text *list, const char *defaults)
{
    size_t size = strlen(defaults) + 2;
    if (list->length < size)
        return false;
    char *start = list->data + list->length - size;
    for (size_t i = 0; i < size - 1; i++)
        if (start[i] != (defaults[i] == ':' ? '\0' : defaults[i]))
            return false;
    if (start > list->data && start[-1])
        return false;
    *start = '\0';
    return true;
}

static bool add_report_of(struct searcher searcher, struct text *list, bool *unreliable)
{
    const char *defaults = search_default_directories();
    if (!defaults || !add_list_of(searcher.dynamic, list))
        return false;
    *unreliable |= !searcher.no_default_dirs && !cut_defaults(list, defaults);
    return true;
}

static void survey_list(const char *list)
{
    EACH_STRING (directory, list)
        host_check_absent(directory);
}

void search_path_note(const void *caller)
{
    AUTO_TEXT struct text list = {0};
    if (add_list_of(searcher_at(caller).dynamic, &list))
        survey_list(list.data);
}

struct common_report {
    struct resolver_report report;
    char of_all[];
};

static char *make_common_report(void)
{
    AUTO_TEXT struct text list = {0};
    bool unreliable = invocation_get().alters_search;
    struct common_report *common = add_report_of(plain_searcher(), &list, &unreliable)
                                       ? malloc(sizeof *common + list.length)
                                       : NULL;
    if (!common)
        return NULL;
    survey_list(list.data); /* for the elements with $LIB or $PLATFORM */
    size_t count = 0;
    EACH_STRING (directory, list.data)
        count++;
    size_t of_rpath = searcher_at(NULL).rpath_count;
    size_t of_library_path = count_elements(invocation_library_path(), ":;");
    size_t others = count > of_library_path ? count - of_library_path : 0;
    common->report = (struct resolver_report){
        .of_caller = "",
        .of_all = memcpy(common->of_all, list.data, list.length),
        .rpath_likely = others < of_rpath ? others : of_rpath,
        .rpath_most = count == of_rpath + of_library_path ? 0 : of_rpath,
        .unreliable = unreliable,
    };
    return (char *)common;
}

/* The part that holds for every caller is settled when the process starts. */
bool search_path_describe(const struct open_call *call, const void *caller,
                          struct search_path *path)
{
    static char *_Atomic kept;
    const struct common_report *common = once_keep(&kept, make_common_report);
    if (!common)
        return false;
    path->report = common->report;
    path->process.report = &path->report;
    if (strchr(call->name, '/'))
        return true;
    bool known = add_report_of(searcher_at(caller), &path->lists[0], &path->report.unreliable);
    path->report.of_caller = text_string(&path->lists[0]);
    return known;
}
