#include "cli/jar/bundled_policy.h"

#include <sys/param.h>

#include "lib/base/glob.h"
#include "lib/base/path.h"
#include "lib/formats/jni_names.h"
#include "policy/rules.h"

static void add_location(struct dict *rules, bool deny, const char *digest,
                         const struct location *location)
{
    AUTO_TEXT struct text key = text_of("%d%s", deny, digest);
    index_add(rules, dict_key(&key), location);
}

struct bundled_policy bundled_policy_of(const struct judge_query *query)
{
    struct bundled_policy policy = {query, EMPTY_INDEX};
    for (int deny = 0; deny <= 1; deny++) {
        const struct table *index = deny ? &query->policy->deny.index : &query->policy->allow.index;
        for (size_t i = 0; i <= index->mask; i++) {
            const struct table_node *node = index->buckets ? index->buckets[i] : index->only_bucket;
            for (; node; node = node->next) {
                const struct location *location = CONTAINER_OF(node, struct location, link);
                if (!location->rule->digests)
                    add_location(&policy.rules, deny, "", location);
                EACH_STRING (digest, location->rule->digests)
                    add_location(&policy.rules, deny, digest, location);
            }
        }
    }
    return policy;
}

/*
 * Tells whether a rule's name could be that of an unpacked copy, such as
 * "sqlite-*-libsqlitejdbc.so" or "jna*.tmp". A name such as "libother*.so" is taken to be another
 * library's.
 */
static bool may_name_copy(const char *glob, const struct build *build)
{
    struct piece bare = jni_bare_name(build->name);
    const char *star = strchr(glob, '*');
    return memmem(glob, strlen(glob), bare.at, bare.length) ||
           (star &&
            (!starts_with(glob, "lib") || !strncmp(glob, build->name, (size_t)(star - glob))));
}

/* Returns false if the rule cannot match. Otherwise sets what its match depends on, if anything. */
static bool may_match(const struct judge_query *query, const struct location *location, bool deny,
                      const struct build *build, const char **unknown)
{
    const struct rule *rule = location->rule;
    bool has_loader = query->loader_name || query->loader_class;
    bool is_file = location->kind != LOCATION_DIRECTORY;
    const char *name = is_file ? path_name(*location->suffix ? location->suffix : location->prefix)
                               : rule->name_glob;
    bool has_name =
        !name || glob_match(name, build->name) || (is_file && starts_with(build->name, name));
    if ((!has_name && !rule->digests && (deny || !may_name_copy(name, build))) ||
        (rule->class_glob && query->class_name &&
         !glob_match(rule->class_glob, query->class_name)) ||
        (rule->loader_glob && has_loader &&
         !(query->loader_name && glob_match(rule->loader_glob, query->loader_name)) &&
         !(query->loader_class && glob_match(rule->loader_glob, query->loader_class))))
        return false;
    *unknown = *location->prefix || *location->suffix   ? "where the file is when it is loaded"
               : !has_name                              ? "the name of the unpacked file"
               : rule->class_glob && !query->class_name ? "the class that asks; give --class"
               : rule->loader_glob && !has_loader       ? "the class loader; give --loader"
                                                        : NULL;
    return true;
}

/* Returns a list's first rule that is sure to match, or else the likeliest that may. */
static struct bundled_verdict search_list(const struct bundled_policy *policy, bool deny,
                                          const struct build *build)
{
    struct bundled_verdict best = {POLICY_NO_RULE};
    size_t best_rank = SIZE_MAX;
    for (int pinned = 0; pinned <= 1; pinned++) {
        AUTO_TEXT struct text key = text_of("%d%s", deny, pinned ? build->digest : "");
        void **locations = index_find(&policy->rules, dict_key(&key), SIZE_MAX);
        EACH_LISTED (const struct location, location, locations) {
            const struct rule *rule = location->rule;
            const char *unknown;
            if (!may_match(policy->query, location, deny, build, &unknown))
                continue;
            size_t rank = rule->number + (size_t)POLICY_MAX_RULES * (!unknown ? 0 : pinned ? 1 : 2);
            if (rank < best_rank)
                best = (struct bundled_verdict){deny ? POLICY_DENIED : POLICY_ALLOWED, rule->label,
                                                unknown, !deny && (pinned || !unknown)};
            best_rank = MIN(rank, best_rank);
        }
    }
    return best;
}

struct bundled_verdict bundled_policy_judge(const struct bundled_policy *policy,
                                            const struct build *build)
{
    struct bundled_verdict deny = search_list(policy, true, build);
    struct bundled_verdict allow = search_list(policy, false, build);
    deny.is_listed = allow.is_listed;
    return deny.rule && (!deny.unknown || (allow.rule && !allow.unknown)) ? deny : allow;
}
