#include "cli/check/findings.h"

#include "cli/check/baseline.h"
#include "cli/check/name_list.h"
#include "cli/common/console.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"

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

/* Adds `count` to each glob that matches, and if the baseline does to `known`. */
static bool is_waived(struct findings *findings, struct subject subject,
                      const struct finding *finding, unsigned count)
{
    bool is_known =
        findings->baseline && baseline_has(findings->baseline, finding->cause, subject.path,
                                           memory_text(&finding->message));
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
    bool is_unreadable = equals(finding->cause, "unreadable"),
         is_note = finding->weight == FINDING_NOTE;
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
