#include "lib/evidence/method_match.h"

#include <strings.h>

#include "lib/base/android.h"
#include "lib/base/string_util.h"
#include "lib/formats/cxx_names.h"
#include "lib/formats/elf.h"
#include "lib/formats/jni_names.h"

enum {
    DISTINCTIVE_LENGTH = 8, /* shorter method names, such as "init", recur in unrelated classes */
    ACCESS_STATIC = 0x8,
    ACCESS_NATIVE = 0x100,
};

/* Returns the next letter or digit, skipping "_", "_1" and "_0xxxx". Returns 0 at the end. */
static int next_letter(const char **at, const char *end)
{
    while (*at < end && !is_alphanumeric(**at)) {
        bool escapes = **at == '_' && starts_with(*at + 1, "0") && end - *at >= 6;
        *at += escapes ? 6 : starts_with(*at, "_1") ? 2 : 1;
    }
    return *at < end ? *(*at)++ : 0;
}

static enum method_match compare_letters(const char *symbol, size_t length, const char *wanted)
{
    const char *symbol_end = symbol + length, *wanted_end = wanted + strlen(wanted);
    enum method_match match = METHOD_ESCAPE;
    for (int one = 1, other; one;) {
        one = next_letter(&symbol, symbol_end);
        other = next_letter(&wanted, wanted_end);
        if (lower_case((char)one) != lower_case((char)other))
            return METHOD_NONE;
        match = one == other ? match : METHOD_CASE;
    }
    return match;
}

/* Returns whether two names differ only by one changed character, or by one or two inserted. */
static bool is_misspelt(const char *one, const char *other)
{
    size_t length = strlen(one), other_length = strlen(other), same = 0;
    size_t shorter = length < other_length ? length : other_length;
    while (same < shorter && one[same] == other[same])
        same++;
    for (size_t back = 1; same < shorter && one[length - back] == other[other_length - back];
         back++)
        same++;
    return same >= 4 && length + other_length - 2 * same <= 2;
}

/* Returns whether `longer` is `plain` with a usual affix, as in nativeOpen, open0 or openImpl. */
static bool has_affix(const char *longer, const char *plain)
{
    size_t length = strlen(plain), extra = strlen(longer) - length;
    for (size_t at = 0; strlen(longer) > length && extra < 8 && at <= extra; at += extra) {
        char affix[8] = "";
        for (size_t i = 0; i < extra; i++)
            affix[i] = (char)lower_case(longer[at ? i : length + i]);
        if (lower_case(longer[at]) == lower_case(*plain) &&
            strncmp(longer + at + 1, plain + 1, length - 1) == 0 &&
            is_in_list(affix, "native native_ _native jni n n_ 0 impl", " "))
            return true;
    }
    return false;
}

static bool is_alike(const char *one, const char *other)
{
    return *one && *other &&
           (is_misspelt(one, other) || has_affix(one, other) || has_affix(other, one));
}

static bool is_nested_in(const char *inner, const char *outer)
{
    return starts_with(inner, outer) && inner[strlen(outer)] == '$';
}

static const char *simple_name(const char *class_name)
{
    const char *dot = strrchr(class_name, '.');
    return dot ? dot + 1 : class_name;
}

static enum method_match compare_parts(const struct method_matcher *matcher)
{
    const char *ours = matcher->class_name, *theirs = matcher->their_class.data;
    if (equals(ours, theirs))
        return is_alike(matcher->method, matcher->their_method) ? METHOD_MISSPELT
                                                                : METHOD_SAME_CLASS;
    if (!equals(matcher->method, matcher->their_method))
        return METHOD_UNRELATED;
    if (is_nested_in(ours, theirs) || is_nested_in(theirs, ours))
        return METHOD_NESTED;
    size_t package = (size_t)(simple_name(ours) - ours);
    if (equals(simple_name(ours), simple_name(theirs)))
        return theirs != simple_name(theirs) && ends_with(ours, theirs) &&
                       ours[strlen(ours) - strlen(theirs) - 1] == '.'
                   ? METHOD_RELOCATED
                   : METHOD_PACKAGE;
    bool same_package =
        theirs + package == simple_name(theirs) && strncmp(ours, theirs, package) == 0;
    return same_package || strlen(matcher->method) >= DISTINCTIVE_LENGTH ? METHOD_CLASS
                                                                         : METHOD_UNRELATED;
}

bool method_read_symbol(struct method_matcher *matcher, const char *symbol)
{
    /* Accept "java_" too. A dot marks a fragment made by the compiler, such as Java_A_b.cold. */
    const char *name = strstr(symbol, "ava_");
    if (!name || name == symbol || lower_case(name[-1]) != 'j' || strchr(symbol, '.'))
        return false;
    matcher->mangled = cxx_read_name(symbol, &matcher->their_class);
    name = matcher->mangled ? strrchr(matcher->their_class.data, ':') : NULL;
    name = name ? name + 1 : matcher->mangled ? matcher->their_class.data : symbol;
    const char *start = name + strspn(name, "_");
    if (!start[0] || !starts_with(start + 1, "ava_"))
        return false;
    text_clear(&matcher->plain);
    text_add(&matcher->plain, name);
    jni_read_symbol(matcher->plain.failed ? "Java_" : matcher->plain.data + (start - name),
                    &matcher->their_class, &matcher->arguments);
    char *dot = matcher->their_class.length > 0 ? strrchr(matcher->their_class.data, '.') : NULL;
    matcher->their_method = dot ? dot + 1 : "";
    if (dot)
        *dot = '\0';
    return matcher->their_class.length > 0;
}

enum method_match method_match(struct method_matcher *matcher, const char *symbol)
{
    if (!method_read_symbol(matcher, symbol))
        return METHOD_NONE;
    const char *plain = matcher->plain.data;
    size_t length = jni_short_length(plain);
    if (piece_is((struct piece){plain, length}, matcher->symbol))
        return plain[length] ? METHOD_OVERLOAD : METHOD_EXACT;
    enum method_match match = compare_letters(plain, length, matcher->symbol);
    if (match == METHOD_NONE && plain[length])
        match = compare_letters(plain, strlen(plain), matcher->symbol);
    return match == METHOD_NONE && plain[0] == 'J' ? compare_parts(matcher) : match;
}

void method_matcher_free(struct method_matcher *matcher)
{
    text_free(&matcher->their_class);
    text_free(&matcher->arguments);
    text_free(&matcher->plain);
}

bool method_match_overload(void *wanted, const struct elf_symbol *symbol)
{
    const char **name = wanted;
    if (*name && starts_with(symbol->name, *name) &&
        (!symbol->name[strlen(*name)] || jni_short_length(symbol->name) == strlen(*name)))
        *name = NULL;
    return *name != NULL;
}

static bool is_near_name(const struct member_search *search, const char *name)
{
    return strcasecmp(name, search->name) == 0 || is_alike(name, search->name);
}

bool member_search_wants(const struct member_search *search, const char *name)
{
    return name && (is_near_name(search, name) || android_looks_renamed(name));
}

void member_search_offer(struct member_search *search, const char *name, const char *signature,
                         int access)
{
    search->has_member_a |= equals(name, "a");
    struct text *nearest = is_near_name(search, name) ? &search->alike : &search->renamed;
    if (equals(name, search->name)) {
        text_add(&search->same_name, access & ACCESS_STATIC ? "s" : "-");
        text_add(&search->same_name, access & ACCESS_NATIVE ? "n" : "-");
        text_add_bytes(&search->same_name, signature, strlen(signature) + 1);
    } else if (equals(signature, search->signature) && nearest->length == 0) {
        text_add(nearest, name);
    }
}

void member_search_free(struct member_search *search)
{
    text_free(&search->same_name);
    text_free(&search->alike);
    text_free(&search->renamed);
}
