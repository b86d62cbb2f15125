/* Fuzzes policy_load: any input must give either a usable policy or a one-line error. */
#include <assert.h>
#include <string.h>
#include <sys/mman.h>

#include "lib/base/cleanup.h"
#include "lib/base/utf8.h"
#include "policy/policy.h"

#define DIGEST "0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length);

static const char *variable(const char *name)
{
    static const char *const values[][2] = {
        {"HOME", "/home/user"}, {"A", "/opt/app"}, {"D", DIGEST}, {"E", ""}, {"R", "relative/.."},
        {"S",
         "/opt/* A mistake in the policy must not be reported as a lack of memory or of cJSON. */
         assert(errno != ENOMEM && errno != ELIBACC);
    const char *message = text_string(&error);
    assert(strstr(message, path) == message && message[strlen(path)] == ':');
    assert(utf8_is_valid(message) && !strpbrk(message, "\n\r\033"));
    return 0;
}
