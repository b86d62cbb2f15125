#include "cli/jar/manifest.h"

#include "cli/common/memory.h"
#include "cli/jar/unpack.h"
#include "lib/base/path.h"
#include "lib/resolver/candidate.h"

enum {
    LONGEST_MANIFEST = 16 << 20 /* Java refuses a longer one */
};

/* Returns the value of Class-Path in a JAR's manifest, for the caller to free; or NULL. */
static char *read_class_path(const char *path)
{
    static const char key[] = "Class-Path:";
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    AUTO_ZIP struct zip zip = {0};
    struct zip_entry entry;
    if (!candidate_open_regular(path, &file) || !zip_open_jar(&zip, file.fd, 0, file.size))
        return NULL;
    bool is_found = false;
    while (!is_found && zip_next(&zip, &entry))
        is_found = strcasecmp(text_string(&zip.name), "META-INF/MANIFEST.MF") == 0;
    if (!is_found || !zip_locate(&zip, &entry) || entry.size > LONGEST_MANIFEST)
        return NULL;
    AUTO_FREE char *text = memory_new(entry.size + 1);
    unpack_head(&(struct content){file.fd, 0, file.size}, path, &entry, (unsigned char *)text,
                entry.size);
    struct text value = {0};
    bool is_in_value = false;
    /* A line that starts with a space continues the previous one, even in the middle of a name. */
    EACH_PIECE (line, text, "\r\n") {
        bool has_key = strncasecmp(line.at, key, strlen(key)) == 0;
        size_t skipped = has_key ? strlen(key) : 1;
        is_in_value = has_key || (is_in_value && line.at[0] == ' ');
        if (is_in_value)
            text_add_bytes(&value, line.at + skipped, line.length - skipped);
    }
    return text_take(&value);
}

char *manifest_path_of_url(const char *base, struct piece url)
{
    AUTO_FREE char *whole = memory_format("%.*s", (int)url.length, url.at);
    char *start =
        strchr(whole, ':') && strchr(whole, '/') > strchr(whole, ':') ? strchr(whole, '/') : whole;
    start[strcspn(start, "!")] = '\0';
    for (size_t length = strlen(start); length > 1 && start[length - 1] == '/';)
        start[--length] = '\0';
    AUTO_FREE char *decoded = memory_require(path_decode_url(start));
    return equals(base, ".") ? memory_copy(decoded) : memory_require(path_join(base, decoded));
}

void manifest_add_class_path(struct text *paths, const char *jar)
{
    AUTO_FREE char *listed = read_class_path(jar);
    /* The JVM resolves Class-Path against the JAR's real directory. */
    struct stat status;
    AUTO_FREE char *real =
        lstat(jar, &status) == 0 && S_ISLNK(status.st_mode) ? realpath(jar, NULL) : NULL;
    AUTO_FREE char *base = memory_require(path_directory(real ? real : jar));
    EACH_PIECE (url, listed, " \t") {
        AUTO_FREE char *path = manifest_path_of_url(base, url);
        text_add_bytes(paths, path, *path ? strlen(path) + 1 : 0);
    }
}
