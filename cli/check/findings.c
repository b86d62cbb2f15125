#include "cli/check/findings.h"

#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "lib/base/string_util.h"
#include "lib/formats/json_out.h"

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

static bool is_unreadable(const struct finding *finding)
{
    return equals(finding->cause, "unreadable");
}

static const char *path_of(const struct findings *findings, const struct finding *finding)
{
    return findings->subject.path ? findings->subject.path : finding->path;
}

static void record_finding(struct findings *findings, const struct finding *finding,
                           const struct severity *severity)
{
    int status = is_unreadable(finding) ? STATUS_ERROR : severity->status;
    findings->faults += status == STATUS_FINDINGS;
    findings->status = status > findings->status ? status : findings->status;
    struct text *out = &findings->json;
    json_out_open(out, NULL, "{");
    json_out_string(out, "severity", severity->name);
    json_out_string(out, "cause", finding->cause);
    json_out_string(out, "message", memory_text(&finding->message));
    json_out_path(out, path_of(findings, finding));
    json_out_string_if(out, "class", findings->subject.class_name);
    json_out_string_if(out, "method", findings->subject.method);
    json_out_string_if(out, "descriptor", findings->subject.descriptor);
    json_out_string_if(out, "target", findings->subject.target);
    text_add(out, "}");
}

static void receive(void *context, const struct finding *finding)
{
    struct findings *findings = context;
    struct ignore_subject about = {path_of(findings, finding), NULL, findings->subject.class_name,
                                   findings->subject.method};
    bool is_waived = finding->weight != FINDING_NOTE && !is_unreadable(finding) &&
                     ignores_waive(findings->ignores, about, 1);
    const struct severity *severity = &severities[is_waived ? IGNORED : (int)finding->weight];
    record_finding(findings, finding, severity);
    findings->failures += finding->weight == FINDING_FAILURE;
    findings->warnings += finding->weight == FINDING_WARNING;
    if (is_unreadable(finding)) {
        console_warn("%s", memory_text(&finding->message));
        return;
    }
    console_print(severity->style, "  %s (%s)", severity->label, finding->cause);
    console_line(STYLE_PLAIN, ": %s", memory_text(&finding->message));
}

struct finding_sink findings_sink(struct findings *findings)
{
    return (struct finding_sink){receive, findings};
}

void findings_add(struct findings *findings, struct finding finding)
{
    finding_send(findings_sink(findings), finding);
}

void findings_add_unprinted(struct findings *findings, struct finding finding)
{
    if (finding.cause)
        record_finding(findings, &finding, &severities[finding.weight]);
    finding_free(&finding);
}

void findings_free(struct findings *findings)
{
    text_free(&findings->json);
    text_free(&findings->libraries);
    text_free(&findings->methods);
    text_free(&findings->targets);
}
