#include "cli/check/findings.h"

#include "cli/android/package.h"
#include "cli/check/name_list.h"
#include "cli/common/console.h"
#include "cli/trace/json_in.h"
#include "cli/trace/line_reader.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/utf8.h"

enum {
    IGNORED = FINDING_NOTE + 1
};

static const struct severity {
    const char *name, *label;
    enum style style;
    int status;
} severities[] = {
    [FINDING_FAILURE] = {"failure", "fails", STYLE_BAD, STATUS_FINDINGS},
    [FINDING_WARNING] = {"warning", "warning", STYLE_WARNING, STATUS_FINDINGS},
    [FINDING_NOTE] = {"note", "note", STYLE_PLAIN, STATUS_OK},
    [IGNORED] = {"ignored", "ignored", STYLE_FAINT, STATUS_OK},
};

static void record_finding(struct findings *findings, struct subject subject,
                           const struct finding *finding, const struct severity *severity)
{
    int status = equals(finding->cause, "unreadable") ? STATUS_ERROR : severity->status;
    findings->faults += status == STATUS_FINDINGS;
    findings->status = status > findings->status ? status : findings->status;
    struct text *out = &findings->json;
    json_out_open(out, NULL, "{");
    json_out_string(out, "severity", severity->name);
    json_out_string(out, "cause", finding->cause);
    json_out_string(out, "message", memory_text(&finding->message));
    json_out_path(out, subject.path);
    json_out_string_if(out, "class", subject.class_name);
    json_out_string_if(out, "method", subject.method);
    json_out_string_if(out, "descriptor", subject.descriptor);
    json_out_string_if(out, "target", subject.target);
    text_add(out, "}");
}

void findings_add_unprinted(struct findings *findings, const struct finding *finding)
{
    record_finding(findings, (struct subject){finding->path}, finding,
                   &severities[finding->weight]);
}

/* Reduces "/ci/app.war!/codec-3.jar!/x/liby.so" to "codec!/x/liby.so", and a file to its name. */
static void add_stable_path(struct text *key, struct piece word)
{
    AUTO_FREE char *path = memory_format("%.*s", (int)word.length, word.at);
    char *entry = NULL;
    for (char *at = path; (at = strstr(at, "!/")); at++)
        entry = at;
    if (entry)
        *entry++ = '\0';
    const char *name = path_name(path), *end = name;
    bool is_archive = entry || strstr(name, ".jar") || package_kind_by_suffix(name);
    while (*end && !(is_archive && (*end == '.' || (*end == '-' && is_digit(end[1])))))
        end++;
    text_addf(key, "%.*s%s%s ", (int)(end - name), name, entry ? "!" : "", entry ? entry : "");
}

/* A message starts with all that makes the fault what it is. Evidence and advice follow a ';'. */
static struct text baseline_key(const char *cause, const char *path, const char *message)
{
    AUTO_TEXT struct text key = text_of("%s ", cause);
    add_stable_path(&key, piece_of(path ? path : ""));
    EACH_PIECE (word, message, " ") {
        /* The file's own path is in the key already. A descriptor only looks like a path. */
        bool is_own_path = path && *path && starts_with(word.at, path);
        bool is_method = !is_own_path && memchr(word.at, '(', word.length);
        word.length = is_own_path ? strlen(path) : word.length;
        if (is_method)
            text_addf(&key, "%.*s ", (int)word.length, word.at);
        else if (!is_own_path)
            add_stable_path(&key, word);
        if (!is_method && word.at[word.length - 1] == ';')
            break;
    }
    /* In the JSON, a byte that is not UTF-8 has become U+FFFD. */
    struct text valid = {0};
    for (const char *at = memory_text(&key); *at;)
        utf8_add(&valid, utf8_next(&at));
    return valid;
}

static void add_line(void *json, char *line, size_t length)
{
    text_add_bytes(json, line, length - 1);
}

void findings_read_baseline(struct findings *findings, const char *path)
{
    findings->baseline.entry_size = sizeof(struct dict_entry);
    FILE *file = fopen(path, "re");
    if (!file)
        console_fail("cannot read the baseline %s: %s", path, strerror(errno));
    AUTO_TEXT struct text json = {0};
    AUTO_FREE char *error = line_reader_read(file, path, add_line, &json);
    fclose(file);
    if (error)
        console_fail("the baseline %s %s", path, error);
    const char *end = "";
    cJSON *root = cJSON_ParseWithOpts(memory_text(&json), &end, true);
    const cJSON *list = json_in_member(root, "findings"), *finding;
    if (!root && *end)
        console_fail("the baseline %s is not valid JSON at: %.40s", path, end);
    if (!cJSON_IsArray(list))
        console_fail("the baseline %s is not the whole output of jniguard check --format json",
                     path);
    cJSON_ArrayForEach(finding, list)
    {
        const char *cause = json_in_string(finding, "cause"),
                   *message = json_in_string(finding, "message");
        if (!cause || !message || equals(json_in_string(finding, "severity"), "note"))
            continue;
        AUTO_TEXT struct text key = baseline_key(cause, json_in_string(finding, "path"), message);
        dict_use(&findings->baseline, dict_key(&key));
    }
    cJSON_Delete(root);
}

/* Adds `count` to each glob that matches, and if the baseline does to `known`. */
static bool is_waived(struct findings *findings, struct subject subject,
                      const struct finding *finding, unsigned count)
{
    AUTO_TEXT struct text key = {0};
    if (findings->baseline.table.count > 0)
        key = baseline_key(finding->cause, subject.path, memory_text(&finding->message));
    bool is_known = dict_find(&findings->baseline, dict_key(&key));
    findings->known += is_known ? count : 0;
    struct ignore_subject about = {subject.path, subject.needed, subject.class_name,
                                   subject.method};
    return ignores_waive(findings->ignores, about, count) ||
           ignores_waive(findings->ignores, (struct ignore_subject){subject.loaded_path}, count) ||
           is_known;
}

bool findings_is_fault(struct findings *findings, struct subject subject,
                       const struct finding *finding)
{
    return finding->weight != FINDING_NOTE && !is_waived(findings, subject, finding, 0);
}

/* The key is the severity, the cause, and the message without the file's path. */
struct folded_finding {
    struct dict_entry entry;
    const struct severity *severity;
    const char *cause;
    char *path, *message; /* of the first */
    size_t others;
    struct text directories, names; /* of the others */
};

static void print_finding(struct findings *findings, const struct folded_finding *finding)
{
    const struct severity *severity = finding->severity;
    bool is_in_section = !findings->faults_come_first;
    if (!is_in_section)
        console_divert(severity->status == STATUS_OK ? &findings->notes : NULL);
    console_print(severity->style, "%s%s (%s)", is_in_section ? "  " : "", severity->label,
                  finding->cause);
    /* Outside a library's section, the line has to say which file it is about. */
    if (!is_in_section && finding->path && !strstr(finding->message, finding->path))
        console_print(STYLE_PLAIN, ": %s", finding->path);
    console_line(STYLE_PLAIN, ": %s", finding->message);
    if (finding->others > 0)
        console_line(STYLE_PLAIN, "  likewise %zu more in %s: %s", finding->others,
                     memory_text(&finding->directories), memory_text(&finding->names));
    if (!is_in_section)
        console_divert(&findings->summary);
}

static void fold(struct findings *findings, const struct folded_finding *finding)
{
    const char *path = finding->path ? finding->path : "";
    AUTO_TEXT struct text key =
        text_of("%s %s %s", finding->severity->name, finding->cause,
                finding->message + (starts_with(finding->message, path) ? strlen(path) : 0));
    findings->folded.entry_size = sizeof(struct folded_finding);
    struct folded_finding *first = dict_use(&findings->folded, dict_key(&key));
    if (first->entry.is_new) {
        *first = (struct folded_finding){first->entry, finding->severity, finding->cause,
                                         memory_copy(finding->path), memory_copy(finding->message)};
        return;
    }
    AUTO_FREE char *directory = memory_require(path_directory(path));
    name_list_add_once(&first->directories, path_name(directory));
    name_list_add_once(&first->names, path_name(path));
    first->others++;
}

void findings_print_folded(struct findings *findings)
{
    EACH_ENTRY (struct folded_finding, finding, &findings->folded) {
        print_finding(findings, finding);
        free(finding->path);
        free(finding->message);
        text_free(&finding->directories);
        text_free(&finding->names);
    }
    dict_clear(&findings->folded);
}

static void add(struct findings *findings, struct subject subject, const struct finding *finding)
{
    subject.path = subject.path ? subject.path : finding->path;
    bool is_unreadable = equals(finding->cause, "unreadable");
    bool is_note = finding->weight == FINDING_NOTE;
    const struct severity *severity = &severities[finding->weight];
    if (!is_note && !is_unreadable && is_waived(findings, subject, finding, 1))
        severity = &severities[IGNORED];
    record_finding(findings, subject, finding, severity);
    findings->failures += finding->weight == FINDING_FAILURE;
    findings->all_faults += !is_note;
    const struct folded_finding line = {.severity = severity,
                                        finding->cause,
                                        (char *)subject.path,
                                        (char *)memory_text(&finding->message)};
    if (is_unreadable)
        console_warn("%s", line.message);
    else if (findings->folds_repeats)
        fold(findings, &line);
    else
        print_finding(findings, &line);
}

void findings_receive(void *context, const struct finding *finding)
{
    struct findings *findings = context;
    add(findings, (struct subject){findings->library_path}, finding);
}

void findings_add(struct findings *findings, struct finding finding)
{
    finding_send((struct finding_sink){findings_receive, findings}, finding);
}

void findings_add_about(struct findings *findings, struct subject subject, struct finding finding)
{
    if (finding.cause)
        add(findings, subject, &finding);
    finding_free(&finding);
}

void findings_free(struct findings *findings)
{
    text_free(&findings->json);
    text_free(&findings->libraries);
    text_free(&findings->methods);
    text_free(&findings->targets);
    text_free(&findings->notes);
    text_free(&findings->summary);
}
