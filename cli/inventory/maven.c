#include "cli/inventory/maven.h"

#include <regex.h>

#include "cli/common/memory.h"
#include "lib/base/glob.h"
#include "lib/base/path.h"

enum {
    LONGEST_PROPERTIES = 4096
};

static const char *keep_piece(struct inventory *inventory, const char *start, size_t length)
{
    AUTO_FREE char *copy = memory_format("%.*s", (int)length, start);
    return inventory_keep(inventory, copy);
}

static const char *property(struct inventory *inventory, const char *text, const char *key)
{
    EACH_PIECE (line, text, "\r\n")
        if (starts_with(line.at, key) && line.at[strlen(key)] == '=')
            return keep_piece(inventory, line.at + strlen(key) + 1, line.length - strlen(key) - 1);
    return NULL;
}

/*
 * A shaded JAR has the pom.properties of each JAR that went into it. The best is one whose artifact
 * the library is named after, and the next best is that of the JAR itself.
 */
static int score(const struct origin *pom, const struct source *library)
{
    AUTO_FREE char *words = memory_copy(pom->name), *name = memory_copy(path_name(library->name));
    for (char *at = words; (at = strpbrk(at, "-.")); at++)
        *at = '_';
    for (char *at = name; (at = strpbrk(at, "-.")); at++)
        *at = '_';
    AUTO_FREE char *own_name = memory_format("%s-%s", pom->name, pom->version);
    bool is_own = starts_with(path_name(library->container->name), own_name);
    bool names_library =
        starts_with(name, "lib") && starts_with(name + 3, words) && name[3 + strlen(words)] == '_';
    return names_library ? 2 + (int)strlen(words) : is_own;
}

static void read_poms(struct inventory *inventory, const struct source *library,
                      struct origin *origin)
{
    AUTO_CONTENT struct content jar = NO_CONTENT;
    AUTO_ZIP struct zip zip = {0};
    if (walk_try_reopen(library->container, &jar) ||
        !zip_open_jar(&zip, jar.fd, jar.start, jar.size))
        return;
    struct origin best = *origin;
    int best_score = -1, count = 0;
    for (struct zip_entry entry; zip_next(&zip, &entry);) {
        char text[LONGEST_PROPERTIES + 1] = "";
        if (!glob_match("META-INF/maven/*/pom.properties", text_string(&zip.name)) ||
            !zip_locate(&zip, &entry) ||
            unpack_head(&jar, library->container->path, &entry, (unsigned char *)text,
                        LONGEST_PROPERTIES))
            continue;
        struct origin pom = {ORIGIN_JAR,
                             origin->entry,
                             "maven",
                             property(inventory, text, "groupId"),
                             property(inventory, text, "artifactId"),
                             property(inventory, text, "version")};
        int pom_score = pom.group && pom.name && pom.version ? score(&pom, library) : -1;
        best = pom_score > best_score ? pom : best;
        best_score = pom_score > best_score ? pom_score : best_score;
        count++;
    }
    /* A JAR's only pom is its own, unless the JAR's name says that it is something else. */
    if (best_score > 0 || (count == 1 && !origin->name))
        *origin = best;
}

/* A JAR's place in Maven's or Gradle's cache has all its coordinates, and its name has some. */
static void read_path(struct inventory *inventory, const char *path, struct origin *origin)
{
    static const char *const patterns[] = {
        "/\\.m2/repository/(.+)/([^/]+)/([^/]+)/[^/]+$",
        "/files-2\\.1/([^/]+)/([^/]+)/([^/]+)/[^/]+/[^/]+$",
    };
    for (size_t i = 0; i < COUNT_OF(patterns) && !origin->name; i++) {
        regex_t pattern;
        regmatch_t parts[4];
        const char **fields[] = {&origin->group, &origin->name, &origin->version};
        if (regcomp(&pattern, patterns[i], REG_EXTENDED))
            memory_require(NULL);
        bool matches = regexec(&pattern, path, COUNT_OF(parts), parts, 0) == 0;
        for (size_t part = 1; matches && part < COUNT_OF(parts); part++)
            *fields[part - 1] = keep_piece(inventory, path + parts[part].rm_so,
                                           (size_t)(parts[part].rm_eo - parts[part].rm_so));
        regfree(&pattern);
    }
    replace_char((char *)origin->group, '/', '.');
    const char *name = path_name(path), *dash = strchr(name, '-');
    while (dash && !is_digit(dash[1]))
        dash = strchr(dash + 1, '-');
    if (!origin->name && dash && ends_with(dash, ".jar")) {
        origin->name = keep_piece(inventory, name, (size_t)(dash - name));
        origin->version = keep_piece(inventory, dash + 1, strlen(dash + 1) - strlen(".jar"));
    }
    origin->type = origin->group ? "maven" : "generic";
}

void maven_identify(struct inventory *inventory, const struct source *library,
                    struct origin *origin)
{
    read_path(inventory, library->container->path, origin);
    read_poms(inventory, library, origin);
}
