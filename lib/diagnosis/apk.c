/* What an app's APKs hold in place of a library that was not found. */
#include <string.h>

#include "lib/base/android.h"
#include "lib/base/cleanup.h"
#include "lib/base/words.h"
#include "lib/diagnosis/faults.h"
#include "lib/formats/elf.h"
#include "lib/formats/zip.h"
#include "lib/resolver/candidate.h"

struct hunt {
    const char *name;
    struct text done;    /* the archives that have been read, each before a ':' */
    struct text holder;  /* the first that has the library for another ABI */
    struct text abis;    /* those ABIs, joined by ", " */
    struct text own_abi; /* what is wrong with the entry for this process's ABI */
};

static const struct android_abi *apk_host_abi(void)
{
    return android_abi_of(elf_host().machine, elf_host().bits);
}

static void apk_note_entry(struct hunt *hunt, const char *archive, const char *abi_name,
                           const struct zip_entry *entry)
{
    const struct android_abi *abi = android_abi_named(abi_name);
    if (!abi || android_abi_of(abi->machine, abi->bits) != apk_host_abi()) {
        if (hunt->holder.length == 0)
            text_add(&hunt->holder, archive);
        text_addf(&hunt->abis, "%s%s", hunt->abis.length > 0 ? ", " : "", abi_name);
    } else if (hunt->own_abi.length == 0 && entry->method != ZIP_STORED) {
        text_addf(&hunt->own_abi,
                  "%s!/lib/%s/%s is compressed, and was not extracted; store it uncompressed, or "
                  "set android:extractNativeLibs=\"true\"",
                  archive, abi_name, hunt->name);
    } else if (hunt->own_abi.length == 0) {
        text_addf(&hunt->own_abi,
                  "it is in %s!/lib/%s, which is not searched; add that to the class loader's "
                  "library path",
                  archive, abi_name);
    }
}

static void apk_read(struct hunt *hunt, const char *archive)
{
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    if (!candidate_open(archive, &file))
        return;
    AUTO_ZIP struct zip zip;
    zip_open(&zip, file.fd, file.size);
    for (struct zip_entry entry; zip_next(&zip, &entry);) {
        const char *name = text_string(&zip.name);
        const char *slash = starts_with(name, "lib/") ? strchr(name + 4, '/') : NULL;
        AUTO_FREE char *abi = slash && strcmp(slash + 1, hunt->name) == 0
                                  ? strndup(name + 4, (size_t)(slash - name - 4))
                                  : NULL;
        if (abi)
            apk_note_entry(hunt, archive, abi, &entry);
    }
}

/* `ending` follows the name of the archive in each element of `list` that has one. */
static void apk_read_each(struct hunt *hunt, const char *list, const char *ending)
{
    EACH_PIECE (place, list, ":") {
        const char *end = ending ? memmem(place.at, place.length, ending, strlen(ending))
                                 : place.at + place.length;
        AUTO_FREE char *archive = end ? strndup(place.at, (size_t)(end - place.at)) : NULL;
        if (archive && !is_among(archive, hunt->done.data, ":")) {
            text_addf(&hunt->done, "%s:", archive);
            apk_read(hunt, archive);
        }
    }
}

struct finding faults_not_in(const char *cause, const char *places)
{
    struct finding found = failure_of(cause, " was not found");
    EACH_PIECE (place, places, ":")
        text_addf(&found.message, "%s%.*s",
                  place.at == places + strspn(places, ":") ? " in " : ", ", (int)place.length,
                  place.at);
    return found;
}

struct finding faults_not_in_app(const char *cause, const char *name, const char *places,
                                 const char *archives)
{
    struct hunt hunt = {.name = name};
    apk_read_each(&hunt, archives, NULL);
    apk_read_each(&hunt, places, "!/");
    const char *abi = apk_host_abi() ? apk_host_abi()->name : "its ABI";
    struct finding found = faults_not_in(cause, places);
    if (hunt.own_abi.length > 0)
        text_addf(&found.message, ": %s", hunt.own_abi.data);
    else if (hunt.abis.length > 0)
        text_addf(&found.message,
                  ": %s has it only for %s, and this process is %s; build it for %s too, or limit "
                  "the app to the ABIs that have it, with abiFilters",
                  text_string(&hunt.holder), hunt.abis.data, abi, abi);
    else
        text_addf(&found.message, "; package it in the APK, under lib/%s", abi);
    text_free(&hunt.done);
    text_free(&hunt.holder);
    text_free(&hunt.abis);
    text_free(&hunt.own_abi);
    return found;
}

struct finding diagnose_absent_from_app(const char *name, const char *places, const char *archives)
{
    if (!places)
        return failure_of(
            "not_found", "%s was not found by the class loader, which does not say where it looked",
            name);
    return finding_after(faults_not_in_app("not_found", name, places, archives), "%s", name);
}
