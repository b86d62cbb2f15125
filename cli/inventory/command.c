/*
 * `jniguard inventory` lists the native files that ran, and where each came from, as a table, as
 * JSON or as CycloneDX. No format has a time or a random id.
 */
#include "cli/common/options.h"
#include "cli/inventory/inventory.h"
#include "lib/base/path.h"
#include "lib/formats/json_out.h"

static const char *const states[] = {"unchanged", "unverified", "changed", "gone"};
static const char *const origins[] = {"jar", "unknown", "package", "jdk"};

/* The widths are fixed, so that one new file changes one line. */
static void print_row(enum style style, const char *const *cells)
{
    static const int widths[] = {64, 48, 40, 10, 28, 40, 0};
    for (size_t i = 0; i < COUNT_OF(widths); i++)
        console_print(style, "%s%-*s", i ? "  " : "", widths[i], cells[i] ? cells[i] : "-");
    console_end_line();
}

static char *describe_origin(const struct origin *origin)
{
    if (origin->kind == ORIGIN_JAR) {
        const char *jar = strstr(origin->entry, "!/");
        while (jar > origin->entry && jar[-1] != '/')
            jar--;
        return origin->group ? memory_format("%s (%s:%s:%s)", jar, origin->group, origin->name,
                                             origin->version)
                             : memory_copy(jar);
    }
    const char *version = origin->version ? origin->version : "";
    return origin->kind == ORIGIN_UNKNOWN ? memory_copy("unknown")
           : origin->kind == ORIGIN_JDK
               ? memory_format("JDK %s", version)
               : memory_format("%s %s %s", origin->type, origin->name, version);
}

static void print_text(void)
{
    size_t by_origin[COUNT_OF(origins)] = {0}, without_digest = 0;
    print_row(STYLE_STRONG, (const char *[]){"FILE", "ORIGIN", "ASKED BY", "NOW", "SONAME",
                                             "BUILD ID", "SHA-256"});
    EACH_NATIVE_FILE (file) {
        AUTO_FREE char *origin = describe_origin(&file->origin);
        AUTO_TEXT struct text askers = {0};
        EACH_ENTRY (const struct dict_entry, asker, &file->askers)
            text_addf(&askers, "%s%s", askers.length ? ", " : "", asker->key.at);
        print_row(file->digest && !file->bundled_copy ? STYLE_PLAIN : STYLE_WARNING,
                  (const char *[]){file->shown_path, origin, memory_text(&askers),
                                   states[file->state], file->soname, file->build_id,
                                   file->digest});
        by_origin[file->origin.kind]++;
        without_digest += !file->digest;
    }
    size_t count = inventory.files.lists[0].count;
    console_line(
        STYLE_STRONG,
        "%zu %s: %zu from JARs, %zu from packages, %zu from the JDK and %zu of unknown origin",
        count, plural(count, "file", "files"), by_origin[ORIGIN_JAR], by_origin[ORIGIN_PACKAGE],
        by_origin[ORIGIN_JDK], by_origin[ORIGIN_UNKNOWN]);
    if (without_digest)
        console_line(STYLE_WARNING,
                     "%zu of them %s no digest, because the file that ran is gone, has changed or "
                     "cannot be verified",
                     without_digest, plural(without_digest, "has", "have"));
    EACH_NATIVE_FILE (file)
        if (file->bundled_copy)
            console_line(STYLE_WARNING,
                         "%s ran from the system, although a JAR brings its own as %s",
                         file->shown_path, file->bundled_copy);
}

static void add_encoded(struct text *url, const char *before, const char *part)
{
    text_add(url, part ? before : "");
    for (; part && *part; part++)
        text_addf(url, is_alphanumeric(*part) || strchr(".-_~:", *part) ? "%c" : "%%%02X",
                  (unsigned char)*part);
}

/* An RPM's epoch is a qualifier in its package URL, while Debian's is part of the version. */
static void add_package_url(struct text *out, const struct origin *origin)
{
    if (!origin->name)
        return;
    const char *colon =
        equals(origin->type, "rpm") && origin->version ? strchr(origin->version, ':') : NULL;
    AUTO_TEXT struct text url = text_of("pkg:%s", origin->type);
    add_encoded(&url, "/", origin->group);
    add_encoded(&url, "/", origin->name);
    add_encoded(&url, "@", colon ? colon + 1 : origin->version);
    add_encoded(&url, "?arch=", origin->architecture);
    add_encoded(&url, "&distro=", origin->architecture ? origin->distribution : NULL);
    if (colon && origin->architecture)
        text_addf(&url, "&epoch=%.*s", (int)(colon - origin->version), origin->version);
    json_out_string(out, "purl", memory_text(&url));
}

static void add_set(struct text *out, const char *key, const struct dict *strings)
{
    json_out_open(out, key, "[");
    EACH_ENTRY (const struct dict_entry, string, strings)
        json_out_string(out, NULL, string->key.at);
    text_add(out, "]");
}

/* cJSON puts each member on a line of its own, which suits diff. */
static void print_indented(struct text *json)
{
    cJSON *root = memory_require(cJSON_Parse(memory_text(json)));
    AUTO_FREE char *indented = memory_require(cJSON_Print(root));
    cJSON_Delete(root);
    text_clear(json);
    text_addf(json, "%s\n", indented);
    console_write(json);
}

static void print_json(bool is_complete)
{
    AUTO_TEXT struct text out =
        text_of("{\"v\":1,\"complete\":%s,\"files\":[", is_complete ? "true" : "false");
    EACH_NATIVE_FILE (file) {
        json_out_open(&out, NULL, "{");
        json_out_string(&out, "id", file->id);
        json_out_path(&out, file->shown_path);
        json_out_string(&out, "state", states[file->state]);
        json_out_string(&out, "sha256", file->digest);
        json_out_string(&out, "build_id", file->build_id);
        json_out_string(&out, "soname", file->soname);
        add_set(&out, "asked_by", &file->askers);
        text_addf(&out, ",\"direct\":%s", file->is_direct ? "true" : "false");
        add_set(&out, "dependencies", &file->dependencies);
        json_out_string_if(&out, "bundled_copy", file->bundled_copy);
        json_out_open(&out, "origin", "{");
        json_out_string(&out, "kind", origins[file->origin.kind]);
        json_out_string_if(&out, "entry", file->origin.entry);
        json_out_string_if(&out, "group",
                           file->origin.kind == ORIGIN_JAR ? file->origin.group : NULL);
        json_out_string_if(&out, "name", file->origin.name);
        json_out_string_if(&out, "version", file->origin.version);
        add_package_url(&out, &file->origin);
        text_add(&out, "}}");
    }
    text_add(&out, "]}");
    print_indented(&out);
}

static void add_property(struct text *out, const char *name, const char *value)
{
    if (!value)
        return;
    text_addf(json_out_key(out, NULL), "{\"name\":\"jniguard:%s\"", name);
    json_out_string(out, "value", value);
    text_add(out, "}");
}

/* A component is one file, under the name and version of its package if it has one. */
static void add_component(struct text *out, const struct native_file *file)
{
    const struct origin *origin = &file->origin;
    json_out_open(out, NULL, "{\"type\":\"library\"");
    json_out_string(out, "bom-ref", file->id);
    json_out_string_if(out, "group", origin->kind == ORIGIN_JAR ? origin->group : NULL);
    json_out_string(out, "name", origin->name ? origin->name : path_name(file->shown_path));
    json_out_string_if(out, "version", origin->version);
    add_package_url(out, origin);
    if (file->digest)
        text_addf(out, ",\"hashes\":[{\"alg\":\"SHA-256\",\"content\":\"%s\"}]", file->digest);
    text_add(out, ",\"evidence\":{\"occurrences\":[{");
    json_out_string(out, "location", file->shown_path);
    text_add(out, "}]},\"properties\":[");
    add_property(out, "origin", origins[origin->kind]);
    add_property(out, "entry", origin->entry);
    add_property(out, "state", states[file->state]);
    add_property(out, "build_id", file->build_id);
    add_property(out, "soname", file->soname);
    add_property(out, "bundled_copy", file->bundled_copy);
    EACH_ENTRY (const struct dict_entry, asker, &file->askers)
        add_property(out, "asked_by", asker->key.at);
    text_add(out, "]}");
}

static void print_cyclonedx(bool is_complete)
{
    AUTO_TEXT struct text out = text_of(
        "{\"bomFormat\":\"CycloneDX\",\"specVersion\":\"1.6\",\"version\":1,\"metadata\":{"
        "\"lifecycles\":[{\"phase\":\"operations\"}],\"tools\":{\"components\":[{"
        "\"type\":\"application\",\"name\":\"jniguard\",\"version\":\"" JNIGUARD_VERSION "\"}]},"
        "\"component\":{\"type\":\"application\",\"bom-ref\":\"application\",\"name\":"
        "\"application\"}},"
        "\"components\":[");
    EACH_NATIVE_FILE (file)
        add_component(&out, file);
    text_add(&out, "],\"dependencies\":[{\"ref\":\"application\",\"dependsOn\":[");
    EACH_NATIVE_FILE (file)
        if (file->is_direct)
            json_out_string(&out, NULL, file->id);
    text_add(&out, "]}");
    /* An empty list says that a file needs nothing, and no list says that its needs are unknown. */
    EACH_NATIVE_FILE (file) {
        if (!file->needed && file->dependencies.table.count == 0)
            continue;
        json_out_open(&out, NULL, "{");
        json_out_string(&out, "ref", file->id);
        add_set(&out, "dependsOn", &file->dependencies);
        text_add(&out, "}");
    }
    text_add(&out, is_complete ? "]}" : "],\"compositions\":[{\"aggregate\":\"incomplete\"}]}");
    print_indented(&out);
}

static int list_files(char **arguments)
{
    const char *format = NULL;
    const struct option_spec specs[] = {{"format", .value = &format}, {0}};
    size_t inputs = options_parse(&inventory_command, specs, OPTIONS_ANYWHERE, arguments);
    if (format && !is_in_list(format, "text json cyclonedx", " "))
        options_fail(&inventory_command, "'%s' is not a format; use text, json or cyclonedx",
                     format);
    if (inputs == 0 && isatty(STDIN_FILENO))
        options_fail(&inventory_command, "no trace to read");

    int status = inventory_collect(arguments);
    if (status == STATUS_ERROR)
        return status;
    if (inventory.other_host)
        console_warn("a trace is from the host %s; most digests can be taken only there",
                     inventory.other_host);
    inventory_identify();
    inventory_arrange();
    if (equals(format, "cyclonedx"))
        print_cyclonedx(status == STATUS_OK);
    else if (equals(format, "json"))
        print_json(status == STATUS_OK);
    else
        print_text();
    return status;
}

const struct command inventory_command = {
    .name = "inventory",
    .summary = "List the native files that ran, and where each came from",
    .usage = "[--format FORMAT] [TRACE...]",
    .help = "Lists each native file of the traced runs, dependencies included, with its digest,\n"
            "who asked for it, and the JAR, package or JDK that it came from. Run it where the\n"
            "traces were made. With no TRACE, or with -, it reads standard input.\n\n"
            "Example:\n"
            "  jniguard run --trace trace.jsonl -- java -jar app.jar\n"
            "  jniguard inventory --format cyclonedx trace.jsonl >native.cdx.json\n\n"
            "Options:\n"
            "  --format FORMAT  Print text, json or cyclonedx\n\n"
            "Exit status: 1 if a trace has lost records, so that a file may be missing.\n",
    .run = list_files,
};
