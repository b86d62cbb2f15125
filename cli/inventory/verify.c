/* Reads each file, and takes its digest only if it is provably the file that ran. */
#include "cli/common/memory.h"
#include "cli/inventory/inventory.h"
#include "lib/base/digest.h"
#include "lib/formats/elf.h"
#include "lib/formats/json_out.h"
#include "lib/resolver/candidate.h"

void inventory_read_elf(struct inventory *inventory, struct native_file *file, int fd,
                        uint64_t start, uint64_t size)
{
    AUTO_ELF struct elf_file *elf = elf_read(fd, start, size);
    if (!elf)
        return;
    AUTO_TEXT struct text needed = {0};
    for (size_t i = 0; i < elf->dependency_count; i++)
        dict_key_add(&needed, elf->dependencies[i].name);
    char *kept = memory_require(arena_allocate(&inventory->arena, needed.length + 1));
    file->needed = memcpy(kept, memory_text(&needed), needed.length);
    file->build_id = inventory_keep(inventory, elf->build_id);
    file->soname = inventory_keep(inventory, elf->soname);
}

/*
 * Only the ctime proves that a file is untouched, since nobody can set it back. It also moves for a
 * copy or a chmod, so a file with the same size and mtime is not called changed.
 */
static enum file_state compare(const struct native_file *file, const struct file_stamp *now,
                               const struct native_file *found)
{
    if (file->digest && found->digest)
        return equals(file->digest, found->digest) ? STATE_UNCHANGED : STATE_CHANGED;
    if (file->build_id && found->needed && !equals(file->build_id, found->build_id))
        return STATE_CHANGED;
    if (!file->stamp)
        return file->build_id && file->loaded_at > now->changed_ns / 1000 ? STATE_UNCHANGED
                                                                          : STATE_UNVERIFIED;
    AUTO_TEXT struct text stamp = {0};
    json_out_add_stamp(&stamp, now);
    const char *ctime = strrchr(memory_text(&stamp), ' ') + 1;
    return equals(file->stamp, stamp.data)                                       ? STATE_UNCHANGED
           : strncmp(file->stamp, stamp.data, (size_t)(ctime - stamp.data)) == 0 ? STATE_UNVERIFIED
                                                                                 : STATE_CHANGED;
}

static void verify(struct inventory *inventory, struct native_file *file)
{
    AUTO_CANDIDATE struct candidate opened = NO_CANDIDATE;
    if (!candidate_open_regular(file->path, &opened)) {
        file->state = errno == EACCES ? STATE_UNVERIFIED : STATE_GONE;
        return;
    }
    struct native_file found = {0};
    char digest[DIGEST_HEX_SIZE];
    struct stat status;
    inventory_read_elf(inventory, &found, opened.fd, opened.id.offset, opened.size);
    /* Take the stamp last, so that a write during the reads shows in it. */
    if (!digest_file(opened.fd, opened.id.offset, opened.size, digest) ||
        fstat(opened.fd, &status) != 0) {
        file->state = STATE_UNVERIFIED;
        return;
    }
    found.digest = digest;
    struct file_stamp now = file_stamp_of(&status);
    file->state = compare(file, &now, &found);
    if (file->state != STATE_UNCHANGED)
        return;
    file->digest = inventory_keep(inventory, digest);
    file->build_id = found.build_id;
    file->soname = found.soname;
    file->needed = found.needed;
}

void inventory_verify(struct inventory *inventory)
{
    EACH_NATIVE_FILE (file, inventory)
        verify(inventory, file);
}
