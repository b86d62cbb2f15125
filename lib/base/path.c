#include "lib/base/path.h"

#include <stdlib.h>

#include "lib/base/string_util.h"

bool path_is_under(const char *path, const char *directory)
{
    size_t length = strlen(directory);
    while (length > 0 && directory[length - 1] == '/')
        length--;
    return directory[0] != '\0' && strncmp(path, directory, length) == 0 &&
           (path[length] == '/' || path[length] == '\0');
}

bool path_is_in_system_lib(const char *path)
{
    return path_is_under(path, "/usr/lib") || path_is_under(path, "/usr/lib64") ||
           path_is_under(path, "/lib") || path_is_under(path, "/lib64");
}

const char *path_name(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

bool path_has_same_directory(const char *path, const char *other)
{
    size_t length = (size_t)(path_name(other) - other);
    return strncmp(path, other, length) == 0 && !strchr(path + length, '/');
}

char *path_directory(const char *path)
{
    const char *slash = strrchr(path, '/');
    if (!slash)
        return strdup(".");
    return strndup(path, slash == path ? 1 : (size_t)(slash - path));
}

char *path_join(const char *directory, const char *path)
{
    struct text joined = {0};
    if (path[0] != '/') {
        text_add(&joined, directory);
        if (joined.length > 0 && joined.data[joined.length - 1] != '/')
            text_add(&joined, "/");
    }
    text_add(&joined, path);
    return text_take(&joined);
}

char *path_normalize(const char *path)
{
    char *normal = malloc(strlen(path) + 2);
    if (!normal)
        return NULL;
    size_t used = 0;
    EACH_PIECE (component, path, "/") {
        if (piece_is(component, "..")) {
            while (used > 0 && normal[--used] != '/')
                continue;
        } else if (!piece_is(component, ".")) {
            normal[used++] = '/';
            memcpy(normal + used, component.at, component.length);
            used += component.length;
        }
    }
    if (used == 0)
        normal[used++] = '/';
    normal[used] = '\0';
    return normal;
}

const char *path_anonymous_file_glob(const char *path)
{
    const char *name = path_name(path);
    if (name[0] == '#' && name[1] && !name[1 + strspn(name + 1, "0123456789")])
        return "#*";
    return starts_with(path, "/memfd:") ? "memfd:*" : NULL;
}

void path_add_expanding_pid(struct text *path, const char *pattern, pid_t pid)
{
    for (const char *percent; (percent = strchr(pattern, '%'));) {
        bool is_code = percent[1] == 'p' || percent[1] == '%';
        text_add_bytes(path, pattern, (size_t)(percent - pattern));
        if (percent[1] == 'p')
            text_add_number(path, (uint64_t)pid);
        else
            text_add(path, "%");
        pattern = percent + (is_code ? 2 : 1);
    }
    text_add(path, pattern);
}

void path_add_directory(struct text *path, const char *directory, bool is_pattern)
{
    for (const char *at = directory; *at; at++) {
        text_add_bytes(path, at, 1);
        text_add(path, is_pattern && *at == '%' ? "%" : "");
    }
    text_add(path, ends_with(directory, "/") ? "" : "/");
}

int path_standard_stream(const char *path)
{
    if (!path_is_under(path, "/dev") && !path_is_under(path, "/proc"))
        return 0;
    if (equals(path, "/dev/stdout") || ends_with(path, "/fd/1"))
        return 1;
    return equals(path, "/dev/stderr") || ends_with(path, "/fd/2") ? 2 : 0;
}

char *path_decode_url(const char *path)
{
    struct text decoded = {0};
    for (const char *at = path; *at; at++) {
        bool is_escape = *at == '%' && hex_value(at[1]) > 0 && hex_value(at[2]) >= 0;
        char byte = (char)(is_escape ? hex_value(at[1]) * 16 + hex_value(at[2]) : *at);
        text_add_bytes(&decoded, &byte, 1);
        at += is_escape ? 2 : 0;
    }
    return text_take(&decoded);
}
