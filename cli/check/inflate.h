/* Unpacking a deflated entry of an archive (RFC 1951). Any bytes give an answer. */
#pragma once

#include "lib/formats/zip.h"

/*
 * Writes the content of a located entry to `output`, and never more than the entry's size. False if
 * the entry is damaged, with errno EILSEQ, or if a read or write fails.
 */
bool inflate_entry(int archive, const struct zip_entry *entry, int output);
